// The rows of the table: each way to lay a program out, and the profile that it is given.

import { writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { ALGORITHM_NAMES } from "../../lib/layout/algorithms";
import { readProfile } from "../../lib/profile/read";
import { LLVM } from "./clang";
import { runJob, underCallgrind, underRecord } from "./jobs";
import { type Command, cached, progress } from "./shell";
import { GOLD, pluginFlags, type Workload } from "./workload";

export interface Profiles {
  readonly callgrind: string;
  /** Callgrind's call counts alone, as lld reads them. */
  readonly counts: string;
  readonly record: string;
}

export interface Layout {
  readonly by: "gold" | "lld" | "BOLT" | "stock BOLT" | "tsreorder";
  readonly algorithm: string;
  readonly profile: keyof Profiles | "instrumented" | "none";
}

export const LLD = [`-B${join(LLVM, "bin")}`, "-fuse-ld=lld"];
/** Callgrind also names code by its address, or in words. */
const SYMBOL = /^[A-Za-z_][\w.$]*$/;

export const UNORDERED: Layout = { by: "gold", algorithm: "unordered", profile: "none" };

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
