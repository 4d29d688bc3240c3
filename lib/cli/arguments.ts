// What the commands that take a binary and its profile have in common.

import { Option } from "commander";
import { readProfilesOrObjects } from "../order/match/objects";
import type { Profile } from "../profile/profile";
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

export function loadProfile(options: { profile: string[]; binary?: string }): Promise<Profile> {
  return readProfilesOrObjects(options.profile, options.binary, warn);
}
