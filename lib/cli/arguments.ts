// What the commands that take a binary and its profile have in common.

import { Option } from "commander";
import type { Profile } from "../profile/profile";
import { readProfiles } from "../profile/read-many";
import { TsreorderError } from "../support/errors";
import { isSameFile } from "../support/write-file";

/** Parses an option that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function profileOption(): Option {
  const help = "a profile of any format; repeat it for several";
  return new Option("--profile <file>", help).argParser(collect);
}

export function binaryOption(): Option {
  return new Option("--binary <path>", "the program that was profiled, which gmon.out files need");
}

export function loadProfile(options: { profile: string[]; binary?: string }): Promise<Profile> {
  return readProfiles(options.profile, { binary: options.binary });
}

export function refuseToOverwrite(
  flag: string,
  output: string | undefined,
  inputs: (string | undefined)[],
): void {
  if (!inputs.some((input) => output && input && isSameFile(output, input))) return;
  throw new TsreorderError(
    "USAGE",
    `${flag} ${output} would overwrite an input; name another file`,
  );
}
