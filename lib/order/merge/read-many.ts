import type { Profile } from "../../profile/profile";
import { type ReadOptions, readProfile } from "../../profile/read";
import { ProfileMerger } from "./merge";

/** One profile as it is; several merged so that they weigh equally. */
export async function readProfiles(
  paths: readonly string[],
  options: ReadOptions = {},
): Promise<Profile> {
  if (paths.length === 1) return readProfile(paths[0], options);
  const merger = new ProfileMerger();
  for (const path of paths) merger.add(await readProfile(path, options));
  return merger.finish(paths.length > 3 ? `${paths.length} profiles` : paths.join(" + "));
}
