// A real program to link, with one job to profile it on and others to measure it on.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Command, PLUGIN } from "./shell";

export interface Workload {
  readonly name: string;
  /** Holds its objects, `link.rsp`, and everything made from them. Its jobs run there. */
  readonly dir: string;
  /** Arguments of the program. Each job writes its whole result to standard output. */
  readonly train: readonly string[];
  readonly measure: readonly string[];
  /** A job that does next to nothing. */
  readonly startup: readonly string[];
}

/** Saves the inputs of the link, so that `g++ @link.rsp -o FILE` makes the program. */
export function saveLinkInputs(dir: string, args: readonly string[]): void {
  const quoted = args.map((arg) => arg.replace(/[\s\\'"]/g, "\\$&"));
  writeFileSync(join(dir, "link.rsp"), `${quoted.join("\n")}\n`);
}

export function linkCommand({ dir }: Workload, output: string, flags: readonly string[]): Command {
  return ["g++", `@${join(dir, "link.rsp")}`, "-o", output, ...flags];
}

export const GOLD = ["-fuse-ld=gold"];

/** Flags that load the plugin with these options. */
export function pluginFlags(options: readonly string[], linker = GOLD): string[] {
  const args = ["-plugin", PLUGIN, ...options.map((option) => `--plugin-opt=${option}`)];
  return [...linker, ...args.flatMap((arg) => ["-Xlinker", arg])];
}
