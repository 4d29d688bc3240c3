// The rows of the table: each way to lay a program out, and the profile that it is given.

import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { ALGORITHM_NAMES } from "../../lib/layout/algorithms";
import { readProfile } from "../../lib/profile/read";
import { LLVM } from "./clang";
import { runJob, underCallgrind, underRecord } from "./jobs";
import { type Command, cached, progress, run } from "./shell";
import { peakMegabytes } from "./timing";
import { binaryOf, GOLD, link, pluginFlags, type Workload } from "./workload";

export interface Profiles {
  readonly callgrind: string;
  /** Callgrind's call counts alone, as lld reads them. */
  readonly counts: string;
  readonly record: string;
}

export interface Layout {
  readonly by: "gold" | "lld" | "BOLT" | "tsreorder";
  readonly algorithm: string;
  readonly profile: keyof Profiles | "instrumented" | "none";
}

const LLD = [`-B${join(LLVM, "bin")}`, "-fuse-ld=lld"];
const BOLT = join(LLVM, "bin", "llvm-bolt");
/** Callgrind also names code by its address, or in words. */
const SYMBOL = /^[A-Za-z_][\w.$]*$/;

export const UNORDERED: Layout = { by: "gold", algorithm: "unordered", profile: "none" };
export const BOLTED: Layout = { by: "BOLT", algorithm: "cdsort", profile: "instrumented" };

export function nameOf({ by, algorithm, profile }: Layout): string {
  return `${by} ${algorithm} ${profile}`;
}

async function writeCounts(callgrind: string, binary: string, path: string): Promise<void> {
  const { functions, calls } = await readProfile(callgrind);
  const lines = Array.from(calls.count, (count, i) => {
    const ends = [functions[calls.from[i]], functions[calls.to[i]]];
    const isOwn = ends.every(
      (end) => basename(end.binary) === basename(binary) && SYMBOL.test(end.name),
    );
    return isOwn ? `${ends[0].name} ${ends[1].name} ${count}\n` : "";
  });
  writeFileSync(path, lines.join(""));
}

export async function takeProfiles(workload: Workload, binary: string): Promise<Profiles> {
  const [callgrind, counts, record] = ["callgrind.out", "counts.txt", "record.profile"].map(
    (name) => join(workload.dir, name),
  );
  const job = [binary, ...workload.train];
  await cached(callgrind, job, async () => {
    progress(`${workload.name}: profiling with callgrind`);
    await runJob(underCallgrind(callgrind, job));
  });
  await writeCounts(callgrind, binary, counts);
  progress(`${workload.name}: profiling with tsreorder record`);
  await runJob(underRecord(record, job));
  return { callgrind, counts, record };
}

/** The layouts that take one link, with its flags. The first is the unordered one. */
export function linkedLayouts(profiles: Profiles): (Layout & { flags: Command })[] {
  const lld = (algorithm: string): Layout & { flags: Command } => ({
    by: "lld",
    algorithm,
    profile: "counts",
    flags: [
      ...LLD,
      ...["-Xlinker", `--call-graph-ordering-file=${profiles.counts}`],
      `-Wl,--call-graph-profile-sort=${algorithm},--no-warn-symbol-ordering`,
    ],
  });
  const ours = (algorithm: string, profile: keyof Profiles): Layout & { flags: Command } => ({
    by: "tsreorder",
    algorithm,
    profile,
    flags: pluginFlags([`profile=${profiles[profile]}`, `algorithm=${algorithm}`]),
  });
  return [
    { ...UNORDERED, flags: GOLD },
    lld("hfsort"),
    lld("cdsort"),
    ...ALGORITHM_NAMES.filter((name) => name !== "auto").map((name) => ours(name, "counts")),
    ours("auto", "callgrind"),
    ours("auto", "record"),
  ];
}

export interface BoltResult {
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

/**
 * BOLT with function reordering and no other option, on exact counts from its own instrumentation.
 * lld links its input, since gold fails on --emit-relocs with --gc-sections. Undefined where BOLT
 * cannot rewrite the program.
 */
export async function runBolt(
  workload: Workload,
  profiles: Profiles,
): Promise<BoltResult | undefined> {
  const input = await link(workload, "BOLT input", [...LLD, "-Wl,--emit-relocs"]);
  const binary = binaryOf(workload, nameOf(BOLTED));
  const profile = join(workload.dir, "bolt.fdata");
  try {
    await cached(profile, [input, ...workload.train], async () => {
      progress(`${workload.name}: profiling with BOLT's instrumentation`);
      const flags = [
        `-instrumentation-file=${profile}`,
        `-funcs-file-no-regex=${listRun(profiles)}`,
      ];
      await run([BOLT, input, "-instrument", ...flags, "-o", binary]);
      await runJob([binary, ...workload.train]);
    });
    progress(`${workload.name}: rewriting with BOLT`);
    const began = performance.now();
    const flags = ["-data", profile, "-reorder-functions=cdsort"];
    const megabytes = await peakMegabytes([BOLT, input, ...flags, "-o", binary]);
    return { binary, seconds: (performance.now() - began) / 1000, megabytes };
  } catch (error) {
    progress(`${workload.name}: BOLT cannot do it: ${String(error).trim().split("\n").at(-1)}`);
    return undefined;
  }
}
