// A real program to link, with one job to profile it on and others to measure it on.

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Command, PLUGIN, run, TSREORDER, wordsFrom } from "./shell";

export const LLVM = "/usr/lib/llvm-19";

export interface Workload {
  readonly name: string;
  /** Holds its objects, `link.rsp`, and everything made from them. */
  readonly dir: string;
  /** Arguments of the program. A job's result is what it prints and the files that it leaves. */
  readonly train: readonly string[];
  readonly measure: readonly string[];
  /** A job that does next to nothing. */
  readonly startup: readonly string[];
  /** Besides those that BOLT always gets. */
  readonly boltFlags?: readonly string[];
}

/** Saves the inputs of the link, so that `g++ @link.rsp -o FILE` makes the program. */
export function saveLinkInputs(dir: string, args: readonly string[]): void {
  const quoted = args.map((arg) => arg.replace(/[\s\\'"]/g, "\\$&"));
  writeFileSync(join(dir, "link.rsp"), `${quoted.join("\n")}\n`);
}

export function linkCommand({ dir }: Workload, output: string, flags: readonly string[]): Command {
  return ["g++", `@${join(dir, "link.rsp")}`, "-o", output, ...flags];
}

/** Where one layout of the program goes. All have the same file name, as relinks do. */
export function binaryOf({ dir, name }: Workload, layout: string): string {
  const folder = join(dir, layout.replace(/\W+/g, "-"));
  mkdirSync(folder, { recursive: true });
  return join(folder, name.toLowerCase());
}

export async function link(workload: Workload, layout: string, flags: Command): Promise<string> {
  const binary = binaryOf(workload, layout);
  await run(linkCommand(workload, binary, flags));
  return binary;
}

export const GOLD = ["-fuse-ld=gold"];
export const LLD = [`-B${join(LLVM, "bin")}`, "-fuse-ld=lld"];

/** What `tsreorder ldflags` prints. */
export function ourFlags(profile: string, options: Command = []): Promise<string[]> {
  return wordsFrom([...TSREORDER, "ldflags", "--profile", profile, ...options]);
}

/** Flags that load the plugin with these options. */
export function pluginFlags(options: readonly string[]): string[] {
  const args = ["-plugin", PLUGIN, ...options.map((option) => `--plugin-opt=${option}`)];
  return [...GOLD, ...args.flatMap((arg) => ["-Xlinker", arg])];
}
