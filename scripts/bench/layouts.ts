// Each way to lay a program out, with the best profile that it can take from the training job.

import { writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { readProfile } from "../../lib/profile/read";
import { boltCommands, instrument } from "./bolt";
import { runJob, underCallgrind, underRecord } from "./jobs";
import type { Layout } from "./results";
import { type Command, cached, progress } from "./shell";
import { binaryOf, GOLD, LLD, link, linkCommand, ourFlags, type Workload } from "./workload";

export interface Recipe {
  readonly layout: Layout;
  readonly binary: string;
  readonly profileSeconds?: number;
  /** They make the binary from the objects, one after another. */
  readonly commands: readonly Command[];
  /** The words and files that decide the binary, if it is to be kept until they change. */
  readonly sources?: readonly string[];
}

/** Callgrind also names code by its address, or in words. */
const SYMBOL = /^[A-Za-z_][\w.$]*$/;

/** Writes callgrind's exact call counts as lld reads them, and returns how long callgrind took. */
function countCalls({ name, dir, train }: Workload, binary: string, path: string): Promise<number> {
  return cached(path, [binary, ...train], async () => {
    progress(`${name}: profiling with callgrind`);
    const output = join(dir, "callgrind.out");
    const { seconds } = await runJob(underCallgrind(output, [binary, ...train]));
    const { functions, calls } = await readProfile(output);
    const lines = Array.from(calls.count, (count, i) => {
      const ends = [functions[calls.from[i]], functions[calls.to[i]]];
      const isOwn = ends.every(
        (end) => basename(end.binary) === basename(binary) && SYMBOL.test(end.name),
      );
      return isOwn ? `${ends[0].name} ${ends[1].name} ${count}\n` : "";
    });
    writeFileSync(path, lines.join(""));
    return seconds;
  });
}

/** lld's own ordering, and how long its profile took. */
export async function cdsortFlags(
  workload: Workload,
  plain: string,
): Promise<{ flags: Command; seconds: number }> {
  const flags = [
    ...[...LLD, "-Xlinker", `--call-graph-ordering-file=${countsOf(workload)}`],
    "-Wl,--call-graph-profile-sort=cdsort,--no-warn-symbol-ordering",
  ];
  return { flags, seconds: await countCalls(workload, plain, countsOf(workload)) };
}

function countsOf({ dir }: Workload): string {
  return join(dir, "counts.txt");
}

function linked(workload: Workload, layout: Layout, flags: Command): Recipe {
  const binary = binaryOf(workload, layout);
  return { layout, binary, commands: [linkCommand(workload, binary, flags)] };
}

export function recordedProfile({ dir }: Workload, layout: Layout): string {
  return join(dir, `${layout}.profile`);
}

export async function ours(workload: Workload, layout: Layout, plain: string): Promise<Recipe> {
  const [profile, splits] = [recordedProfile(workload, layout), layout === "split"];
  progress(`${workload.name}: profiling with tsreorder record${splits ? " --blocks" : ""}`);
  const { seconds } = await runJob(underRecord(profile, [plain, ...workload.train], splits));
  const report = `-Wl,-plugin-opt,report=${binaryOf(workload, layout)}.json`;
  const flags = splits
    ? [...(await ourFlags(profile, ["--split"])), report]
    : await ourFlags(profile);
  return { ...linked(workload, layout, flags), profileSeconds: seconds };
}

/** Empty where BOLT cannot rewrite the program. */
async function bolted(workload: Workload, counts: string): Promise<Recipe[]> {
  try {
    const [profileSeconds, binary] = [
      await instrument(workload, counts),
      binaryOf(workload, "BOLT"),
    ];
    const commands = boltCommands(workload, binary);
    const sources = commands.flat().filter((word) => word !== binary);
    return [{ layout: "BOLT", binary, profileSeconds, commands, sources }];
  } catch (error) {
    progress(`${workload.name}: BOLT cannot do it: ${String(error).trim().split("\n").at(-1)}`);
    return [];
  }
}

/** Takes the profiles. The first recipe is plain gold's, and the last the split one. */
export async function recipesFor(workload: Workload): Promise<Recipe[]> {
  const plain = await link(workload, "gold", GOLD);
  const { flags, seconds } = await cdsortFlags(workload, plain);
  return [
    linked(workload, "gold", GOLD),
    { ...linked(workload, "lld", flags), profileSeconds: seconds },
    ...(await bolted(workload, countsOf(workload))),
    await ours(workload, "ordered", plain),
    await ours(workload, "split", plain),
  ];
}
