// BOLT, as its users run it. It works on exact counts from its own instrumentation, and on a binary that
// lld has linked, since gold fails on --emit-relocs with --gc-sections.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runJob } from "./jobs";
import { type Command, cached, progress, run } from "./shell";
import { binaryOf, LLD, LLVM, linkCommand, type Workload } from "./workload";

const BOLT = join(LLVM, "bin", "llvm-bolt");
const FLAGS = [
  "-reorder-blocks=ext-tsp",
  "-reorder-functions=cdsort",
  "-split-functions",
  "-split-all-cold",
];

/** A file of the functions that run. To instrument all of clang, BOLT needs over 15 GB. */
function listRun(counts: string): string {
  const names = new Set(readFileSync(counts, "utf8").match(/\S+(?= )/g));
  const path = `${counts}.functions`;
  // BOLT numbers local symbols, of which a few may share a name.
  const spellings = [...names].flatMap((name) => [name, `${name}/1`, `${name}/2`, `${name}/3`]);
  writeFileSync(path, `${spellings.join("\n")}\n`);
  return path;
}

function filesOf(workload: Workload): { input: string; profile: string } {
  return { input: binaryOf(workload, "BOLT input"), profile: join(workload.dir, "bolt.fdata") };
}

/** The link, and then the rewrite. */
export function boltCommands(workload: Workload, binary: string): Command[] {
  const { input, profile } = filesOf(workload);
  return [
    linkCommand(workload, input, [...LLD, "-Wl,--emit-relocs"]),
    [BOLT, input, "-data", profile, ...FLAGS, ...(workload.boltFlags ?? []), "-o", binary],
  ];
}

/** Takes BOLT's profile, and returns how long it took to instrument the program and to run it. */
export async function instrument(workload: Workload, counts: string): Promise<number> {
  const { input, profile } = filesOf(workload);
  const binary = binaryOf(workload, "scratch");
  await run(boltCommands(workload, binary)[0]);
  return cached(profile, [input, counts, ...workload.train], async () => {
    progress(`${workload.name}: profiling with BOLT's instrumentation`);
    const flags = [`-instrumentation-file=${profile}`, `-funcs-file-no-regex=${listRun(counts)}`];
    const { seconds } = await run([BOLT, input, "-instrument", ...flags, "-o", binary]);
    return seconds + (await runJob([binary, ...workload.train])).seconds;
  });
}
