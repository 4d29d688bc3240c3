// Lays one program out in every way, and measures each.

import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { runBolt } from "./bolt";
import { expectSameOutput, misses, runJob } from "./jobs";
import {
  type Layout,
  linkedLayouts,
  nameOf,
  type Profiles,
  takeProfiles,
  UNORDERED,
} from "./layouts";
import type { Row } from "./results";
import { inParallel, progress } from "./shell";
import { inPairs, peakMegabytes, timed } from "./timing";
import { binaryOf, GOLD, link, linkCommand, type Workload } from "./workload";

export interface Effort {
  /** How many pairs to time, of runs and of links. */
  readonly runs: number;
  readonly links: number;
}

export interface Compared {
  readonly workload: Workload;
  readonly profiles: Profiles;
  /** The first is the unordered one. */
  readonly rows: readonly Row[];
}

type Built = Layout & Pick<Row, "linkTime" | "linkSeconds" | "linkMegabytes"> & { binary: string };

async function buildAll(workload: Workload, profiles: Profiles, pairs: number): Promise<Built[]> {
  const layouts = linkedLayouts(profiles).map(({ flags, ...layout }) => {
    const binary = binaryOf(workload, nameOf(layout));
    return { layout, binary, command: linkCommand(workload, binary, flags) };
  });
  progress(`${workload.name}: linking ${layouts.length} layouts`);
  const megabytes: number[] = [];
  for (const { command } of layouts) megabytes.push(await peakMegabytes(command));

  progress(`${workload.name}: timing ${pairs} pairs of links for each`);
  const [plain, ...others] = layouts.map(({ command }) => timed(command));
  const { baselineSeconds, comparisons } = await inPairs(plain, others, pairs);
  const ratios = [1, ...comparisons.map(({ ratio }) => ratio)];
  const built: Built[] = layouts.map(({ layout, binary }, i) => ({
    ...layout,
    binary,
    linkTime: ratios[i],
    linkSeconds: ratios[i] * baselineSeconds,
    linkMegabytes: megabytes[i],
  }));

  const bolted = (await runBolt(workload, profiles)).map(
    ({ layout, binary, seconds, megabytes }): Built => ({
      ...layout,
      binary,
      linkTime: seconds / baselineSeconds,
      linkSeconds: seconds,
      linkMegabytes: megabytes,
    }),
  );
  built.splice(built.findLastIndex(({ by }) => by === "lld") + 1, 0, ...bolted);
  return built;
}

/** How a file was written decides how the kernel maps it, so all are written again in one way. */
function rewrite(binary: string): void {
  const bytes = readFileSync(binary);
  rmSync(binary);
  writeFileSync(binary, bytes, { mode: 0o755 });
}

export async function compareLayouts(workload: Workload, effort: Effort): Promise<Compared> {
  const { name, measure, startup } = workload;
  const profiles = await takeProfiles(workload, await link(workload, nameOf(UNORDERED), GOLD));
  const built = await buildAll(workload, profiles, effort.links);
  const binaries = built.map(({ binary }) => binary);
  binaries.forEach(rewrite);
  await expectSameOutput(workload, binaries[0], binaries.slice(1));

  progress(`${name}: output unchanged; timing ${effort.runs} pairs of runs for each`);
  const [plain, ...others] = binaries.map(
    (binary) => async () => (await runJob([binary, ...measure])).seconds,
  );
  const { comparisons } = await inPairs(plain, others, effort.runs);
  const runTimes = [1, ...comparisons.map(({ ratio }) => ratio)];

  const rows = await inParallel([...built.entries()], async ([i, { binary, ...layout }]) => {
    progress(`${name}: simulating the caches for ${nameOf(layout)}`);
    return {
      ...layout,
      program: name,
      runTime: runTimes[i],
      itlb: await misses("itlb", [binary, ...measure]),
      l1i: await misses("l1i", [binary, ...measure]),
      pages: await misses("pages", [binary, ...startup]),
    };
  });
  return { workload, profiles, rows };
}
