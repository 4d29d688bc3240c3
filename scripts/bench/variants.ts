// What the other linker and the options change, against the links of the main table.

import { ratiosOf } from "../../lib/tools/compare/rounds";
import { estimate, median } from "../../lib/tools/compare/statistics";
import { buildClang } from "./clang";
import { expectSameOutput, misses } from "./jobs";
import { cdsortFlags, ours, recordedProfile } from "./layouts";
import { time } from "./measure";
import { type Effort, type Figure, figure, type Results } from "./results";
import { inParallel, progress, run } from "./shell";
import { buildSqlite } from "./sqlite";
import { binaryOf, GOLD, link, linkCommand, ourFlags, type Workload } from "./workload";

const OPTIONS = ["block_layout=greedy", "block_layout=none", "huge_pages=yes"];

async function splitFigures(workload: Workload, effort: Effort): Promise<Figure[]> {
  const { binary, commands } = await ours(workload, "split", await link(workload, "gold", GOLD));
  const profile = recordedProfile(workload, "split");
  const flags = await ourFlags(profile, ["--split"]);
  const variants = new Map(OPTIONS.map((each) => [each, [...flags, `-Wl,-plugin-opt,${each}`]]));
  variants.set("--linker lld", await ourFlags(profile, ["--split", "--linker", "lld"]));
  const names = [...variants.keys()];
  progress(`${workload.name}: linking and timing it with ${names.join(", ")}`);
  await run(commands[0]);
  const others: string[] = [];
  for (const [name, own] of variants) others.push(await link(workload, `with ${name}`, own));
  await expectSameOutput(workload, binary, others);
  const times = Object.entries({
    "run time": await time([binary, ...others], workload.measure, effort.runs),
    "start-up time": await time([binary, ...others], workload.startup, effort.startups),
  });
  return names.flatMap((name, at) =>
    times.map(([what, batches]) =>
      figure(
        `${workload.name}, split with \`${name}\`: ${what}, over without`,
        estimate(ratiosOf(batches, at + 1, 0)),
      ),
    ),
  );
}

async function lldFigures(workload: Workload, effort: Effort): Promise<Figure[]> {
  const plain = await link(workload, "gold", GOLD);
  const { binary, commands } = await ours(workload, "ordered", plain);
  await run(commands[0]);
  const through = binaryOf(workload, "through lld");
  const flags = await ourFlags(recordedProfile(workload, "ordered"), ["--linker", "lld"]);
  const own = linkCommand(
    workload,
    binaryOf(workload, "lld"),
    (await cdsortFlags(workload, plain)).flags,
  );
  progress(`${workload.name}: timing links by lld, with our order and with its own`);
  const ratios: number[] = [];
  do
    ratios.push(
      (await run(linkCommand(workload, through, flags))).seconds / (await run(own)).seconds,
    );
  while (ratios.length < 2 * effort.links);
  const what = `${workload.name}, ordered under lld`;
  const figures = [figure(`${what}: link time, over lld's cdsort`, median(ratios))];
  if (!effort.simulates) return figures;
  const [lld, gold] = await inParallel([through, binary], (each) =>
    misses("itlb", [each, ...workload.measure]),
  );
  return [...figures, figure(`${what}: iTLB misses, over gold's`, lld / gold)];
}

export async function benchVariants(effort: Effort): Promise<Results> {
  const clang = await buildClang();
  const figures = [
    ...(await splitFigures(clang, effort)),
    ...(await splitFigures(await buildSqlite(), effort)),
    ...(await lldFigures(clang, effort)),
  ];
  return { rows: [], figures };
}
