// Lays one program out in every way, and measures each, with the machinery of `tsreorder compare`.

import { readFileSync, statSync } from "node:fs";
import type { SplitSummary } from "../../lib/link/front/splitting/summary";
import { usageOf } from "../../lib/tools/compare/result";
import { type Batches, ratiosOf, timeBinaries } from "../../lib/tools/compare/rounds";
import { estimate } from "../../lib/tools/compare/statistics";
import { expectSameOutput, inEmptyFolder, misses } from "./jobs";
import { type Recipe, recipesFor } from "./layouts";
import { peakMegabytes } from "./memory";
import { type Costs, type Effort, figure, type Misses, type Results, type Times } from "./results";
import { cached, inParallel, progress, run } from "./shell";
import type { Workload } from "./workload";

const NARROW = 0.015;

async function underWatch({ commands }: Recipe): Promise<{ seconds: number; megabytes: number }> {
  const began = performance.now();
  let megabytes = 0;
  for (const command of commands) megabytes = Math.max(megabytes, await peakMegabytes(command));
  return { seconds: (performance.now() - began) / 1000, megabytes };
}

/** Each is made once while its memory is watched, which takes time, and then in rounds. */
async function build(recipes: readonly Recipe[], rounds: number): Promise<Costs[]> {
  const costs = [];
  for (const recipe of recipes) {
    const { binary, sources, profileSeconds } = recipe;
    const make = (): ReturnType<typeof underWatch> => underWatch(recipe);
    const { seconds, megabytes } = await (sources ? cached(binary, sources, make) : make());
    const linkSeconds = rounds === 0 ? [seconds] : [];
    costs.push({ profileSeconds, linkSeconds, linkMegabytes: megabytes });
  }
  for (let round = 0; round < rounds; round++) {
    for (const [at, { commands }] of recipes.entries()) {
      const began = performance.now();
      for (const command of commands) await run(command);
      costs[at].linkSeconds.push((performance.now() - began) / 1000);
    }
  }
  return costs;
}

export function time(
  binaries: readonly string[],
  args: readonly string[],
  runs: number,
): Promise<Batches> {
  return inEmptyFolder((cwd) => timeBinaries(binaries, { args }, { runs, seconds: 0, cwd }));
}

/** Like `compare`, this stops by the intervals' width, and never by where they lie. */
async function timeUntilNarrow(
  binaries: readonly string[],
  args: readonly string[],
  fewest: number,
  patience: number,
): Promise<Batches> {
  let batches = await time(binaries, args, fewest);
  const isNarrow = (own: number, other: number): boolean => {
    const { low, high } = estimate(ratiosOf(batches, own, other));
    return high - low <= 2 * NARROW;
  };
  const areAllNarrow = (): boolean =>
    binaries.every((_, at) => isNarrow(at, 0) && isNarrow(binaries.length - 1, at));
  while (batches.flat().length < patience * fewest && !areAllNarrow()) {
    progress(`an interval is wider than ±${NARROW} after ${batches.flat().length} rounds`);
    batches = [...batches, ...(await time(binaries, args, fewest / 2))];
  }
  return batches;
}

function simulate(
  { name, measure, startup }: Workload,
  recipes: readonly Recipe[],
): Promise<Misses[]> {
  return inParallel(recipes, async ({ layout, binary }) => {
    progress(`${name}: simulating the caches for ${layout}`);
    return {
      itlb: await misses("itlb", [binary, ...measure]),
      l1i: await misses("l1i", [binary, ...measure]),
      pages: await misses("pages", [binary, ...startup]),
    };
  });
}

export async function benchProgram(workload: Workload, effort: Effort): Promise<Results> {
  const { name, measure, startup } = workload;
  const recipes = await recipesFor(workload);
  const binaries = recipes.map(({ binary }) => binary);
  progress(`${name}: linking ${recipes.length} layouts`);
  const costs = await build(recipes, effort.links);
  await expectSameOutput(workload, binaries[0], binaries.slice(1));

  progress(
    `${name}: output unchanged; timing ${effort.runs} rounds, and ${effort.startups} of start-up`,
  );
  const runs = await timeUntilNarrow(binaries, measure, effort.runs, effort.patience);
  const startups = await timeUntilNarrow(binaries, startup, effort.startups, effort.patience);
  const timesOf = (own: number, other: number): Times => ({
    run: estimate(ratiosOf(runs, own, other)),
    startup: estimate(ratiosOf(startups, own, other)),
  });
  const simulated = effort.simulates ? await simulate(workload, recipes) : [];

  const rows = recipes.map(({ layout, binary }, at) => ({
    program: name,
    layout,
    times: timesOf(at, 0),
    ...(layout === "split" && {
      over: Object.fromEntries(recipes.map((other, index) => [other.layout, timesOf(at, index)])),
    }),
    runMegabytes: usageOf(runs, at).peakBytes / 1e6,
    startupMegabytes: usageOf(startups, at).peakBytes / 1e6,
    fileMegabytes: statSync(binary).size / 1e6,
    ...costs[at],
    misses: simulated[at],
  }));
  const { split } = JSON.parse(readFileSync(`${binaries.at(-1)}.json`, "utf8")) as {
    split: SplitSummary;
  };
  const inRounds = (batches: Batches): string => `in ${batches.flat().length} rounds`;
  const figures = [
    figure(`${name}: the job, unordered, ${inRounds(runs)}`, usageOf(runs, 0).seconds, "s"),
    figure(
      `${name}: start-up, unordered, ${inRounds(startups)}`,
      1000 * usageOf(startups, 0).seconds,
      "ms",
    ),
    figure(`${name}: weight that splitting leaves whole`, split.whole.percent, "%"),
  ];
  return { rows, figures };
}
