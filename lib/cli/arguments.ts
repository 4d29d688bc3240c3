// What the commands that take a binary and its profile have in common.

import { Option } from "commander";
import { objectsIn, readObjectProfile } from "../match/objects";
import type { Profile } from "../profile/profile";
import { readProfiles } from "../profile/read-many";
import { warn } from "./terminal";

/** Parses an option that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function profileOption(): Option {
  const help = "a profile of any format; repeat it for several";
  return new Option("--profile <file>", help).argParser(collect);
}

export function binaryOption(): Option {
  return new Option(
    "--binary <path>",
    "the profiled program, or its unstripped twin or debug file",
  );
}

/** Objects and archives among the files count as one profile: the call graphs that they hold. */
export async function loadProfile(options: {
  profile: string[];
  binary?: string;
}): Promise<Profile> {
  const objects = options.profile.map(objectsIn);
  const paths = options.profile.filter((_, at) => objects[at].length === 0);
  // As in a link, a profile that is named is the one to be covered.
  if (paths.length === 0) return readObjectProfile(objects.flat(), warn);
  const profile = await readProfiles(paths, { binary: options.binary });
  for (const warning of profile.warnings ?? []) warn(warning);
  return profile;
}
