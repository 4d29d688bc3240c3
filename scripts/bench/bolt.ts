// BOLT's rows. It works on exact counts from its own instrumentation, and on a binary that lld has
// linked, since gold fails on --emit-relocs with --gc-sections.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { LLVM } from "./clang";
import { runJob } from "./jobs";
import { type Layout, LLD, nameOf, type Profiles } from "./layouts";
import { cached, progress, run } from "./shell";
import { peakMegabytes } from "./timing";
import { binaryOf, link, type Workload } from "./workload";

const BOLT = join(LLVM, "bin", "llvm-bolt");

/** Turns off the passes that BOLT runs unasked, so that functions keep their code and alignment. */
const ORDER_ALONE = [
  "-keep-nops",
  "-shorten-instructions=0",
  "-simplify-conditional-tail-calls=0",
  "-eliminate-unreachable=0",
  "-strip-rep-ret=0",
  "-use-compact-aligner=0",
  "-align-functions=16",
];

const VARIANTS = [
  { by: "BOLT", flags: ORDER_ALONE },
  { by: "stock BOLT", flags: [] },
] as const;

export interface BoltResult {
  readonly layout: Layout;
  readonly binary: string;
  /** Of BOLT alone, which runs after the link. */
  readonly seconds: number;
  readonly megabytes: number;
}

/** A file of the functions that run. To instrument all of clang, BOLT needs over 15 GB. */
function listRun({ counts }: Profiles): string {
  const names = new Set(readFileSync(counts, "utf8").match(/\S+(?= )/g));
  const path = `${counts}.functions`;
  // BOLT numbers local symbols, of which a few may share a name.
  const spellings = [...names].flatMap((name) => [name, `${name}/1`, `${name}/2`, `${name}/3`]);
  writeFileSync(path, `${spellings.join("\n")}\n`);
  return path;
}

async function takeProfile(workload: Workload, input: string, profiles: Profiles): Promise<string> {
  const profile = join(workload.dir, "bolt.fdata");
  await cached(profile, [input, ...workload.train], async () => {
    progress(`${workload.name}: profiling with BOLT's instrumentation`);
    const binary = binaryOf(workload, "scratch");
    const flags = [`-instrumentation-file=${profile}`, `-funcs-file-no-regex=${listRun(profiles)}`];
    await run([BOLT, input, "-instrument", ...flags, "-o", binary]);
    await runJob([binary, ...workload.train]);
  });
  return profile;
}

/** Empty where BOLT cannot rewrite the program. */
export async function runBolt(workload: Workload, profiles: Profiles): Promise<BoltResult[]> {
  const input = await link(workload, "BOLT input", [...LLD, "-Wl,--emit-relocs"]);
  const results: BoltResult[] = [];
  try {
    const profile = await takeProfile(workload, input, profiles);
    progress(`${workload.name}: rewriting with BOLT`);
    for (const { by, flags } of VARIANTS) {
      const layout: Layout = { by, algorithm: "cdsort", profile: "instrumented" };
      const binary = binaryOf(workload, nameOf(layout));
      const command = [BOLT, input, "-data", profile, "-reorder-functions=cdsort", ...flags];
      const began = performance.now();
      const megabytes = await peakMegabytes([...command, "-o", binary]);
      results.push({ layout, binary, seconds: (performance.now() - began) / 1000, megabytes });
    }
  } catch (error) {
    progress(`${workload.name}: BOLT cannot do it: ${String(error).trim().split("\n").at(-1)}`);
  }
  return results;
}
