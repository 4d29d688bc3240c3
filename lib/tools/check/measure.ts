// How well a finished binary suits a profile. Page counts are estimates: a profile says which
// functions ran but not which of their bytes, so every page of such a function counts as touched.

import { type Coverage, plainWeightsOf, type WeightKind } from "../../order/match/coverage";
import { guessedSections, judgeTogetherness } from "../../order/match/together";
import { isWithin, type Verdict } from "../../order/match/verdict";
import type { Section } from "../../order/program/code";
import { addressOf, type LinkedProgram } from "../../order/program/linked";
import { sum } from "../../support/collections";
import { type Gain, gainFor } from "./expectation";

export const PAGE_SIZE = 4096;
/** How many of the first functions to run are taken as start-up. */
export const STARTUP_FUNCTIONS = 1000;
/** The part of the profile's weight that counts as the hottest code. */
export const HOTTEST_SHARE = 0.9;

/** Up to this part of the weight may run outside the ordered code, which still counts as together. */
const TOLERABLE_DRIFT = 50;

/** How this profile differs from the one that the binary was linked with. */
export interface Drift {
  /** Of the weight that was found. */
  readonly outsidePercent: number;
  /** The ordered functions that did not run this time. */
  readonly idleFunctions: number;
}

export interface Figures {
  readonly together: boolean;
  /** The functions among the profiled code that never ran. */
  readonly strangers: number;
  /** Null unless a link of ours ordered the binary. */
  readonly drift: Drift | null;
  readonly expectedGain: Gain;
  readonly profiledFunctions: number;
  readonly profiledBytes: number;
  /** The fewest pages that could hold the profiled code. */
  readonly fewestPages: number;
  /** Null where the profile does not tell. */
  readonly estimatedPages: {
    readonly profiled: number;
    readonly hottest: number;
    readonly startup: number | null;
    readonly workingSet: number | null;
  };
}

export interface Measurement {
  readonly binary: LinkedProgram;
  readonly coverage: Coverage;
  readonly figures: Figures;
  /** Each profiled function's part of the weight, from 0 to 1. */
  readonly heat: ReadonlyMap<Section, number>;
  readonly weightKind: WeightKind;
}

class PageCounter {
  private readonly seen = new Map<number, number>();
  private round = 0;

  count(functions: Iterable<Section>): number {
    this.round++;
    let pages = 0;
    for (const section of functions) {
      const start = addressOf(section);
      const last = Math.floor((start + Math.max(section.size, 1) - 1) / PAGE_SIZE);
      for (let page = Math.floor(start / PAGE_SIZE); page <= last; page++) {
        if (this.seen.get(page) === this.round) continue;
        this.seen.set(page, this.round);
        pages++;
      }
    }
    return pages;
  }
}

function hottestOf(heat: ReadonlyMap<Section, number>): Section[] {
  let covered = 0;
  return [...heat]
    .sort(([, a], [, b]) => b - a)
    .filter(([, share]) => {
      covered += share;
      return covered - share < HOTTEST_SHARE;
    })
    .map(([section]) => section);
}

function driftOf(
  { ordered, functions, program }: LinkedProgram,
  { match, coverage }: Verdict,
): Drift | null {
  if (ordered.length === 0) return null;
  const profiled = guessedSections(program, match);
  for (const { section } of match.definitions.flat()) profiled.add(section);
  const { percent, matchedPercent } = coverage;
  return {
    outsidePercent: matchedPercent > 0 ? 100 * (1 - percent / matchedPercent) : 100,
    idleFunctions: functions.filter((each) => isWithin(ordered, each) && !profiled.has(each))
      .length,
  };
}

/** The size of the code that ran as the compiler made it, which no link and no baseline changes. */
function unsplitBytes({ originals }: LinkedProgram, { definitions }: Verdict["match"]): number {
  const whole = new Set(definitions.flat().map(({ section }) => originals.get(section) ?? section));
  return sum([...whole].map(({ size }) => size));
}

function measure(
  binary: LinkedProgram,
  { match, coverage }: Verdict,
  isCompared: (id: number) => boolean,
): Measurement {
  const { profile } = match;
  const sections = match.definitions.map((found, id) =>
    isCompared(id) ? found.map(({ section }) => section) : [],
  );
  const { kind, weights } = plainWeightsOf(profile);
  const total = sum(weights.filter((_, id) => sections[id].length > 0)) || 1;
  const heat = new Map<Section, number>();
  for (const [id, found] of sections.entries()) {
    for (const each of found)
      heat.set(each, (heat.get(each) ?? 0) + weights[id] / total / found.length);
  }

  const counter = new PageCounter();
  function* codeOf(ids: Iterable<number>): Generator<Section> {
    for (const id of ids) yield* sections[id];
  }
  const { starts, members, weights: windowWeights } = profile.windows;
  const startup = profile.startup.filter((id) => sections[id].length > 0);
  const weightedPages = windowWeights.map(
    (weight, at) => weight * counter.count(codeOf(members.subarray(starts[at], starts[at + 1]))),
  );
  const profiledBytes = sum([...heat.keys()].map(({ size }) => size));
  const { together, strangers } = judgeTogetherness(binary, match);
  const drift = driftOf(binary, { match, coverage });
  const figures: Figures = {
    profiledFunctions: heat.size,
    profiledBytes,
    together: together || (drift !== null && drift.outsidePercent <= TOLERABLE_DRIFT),
    strangers,
    drift,
    expectedGain: gainFor(unsplitBytes(binary, match)),
    fewestPages: Math.ceil(profiledBytes / PAGE_SIZE),
    estimatedPages: {
      profiled: counter.count(heat.keys()),
      hottest: counter.count(hottestOf(heat)),
      startup:
        startup.length > 0 ? counter.count(codeOf(startup.subarray(0, STARTUP_FUNCTIONS))) : null,
      workingSet:
        weightedPages.length > 0
          ? Math.round((10 * sum(weightedPages)) / sum(windowWeights)) / 10
          : null,
    },
  };
  return { binary, coverage, figures, heat, weightKind: kind };
}

/** Pages are counted for the functions that all the binaries have, or a stale profile would flatter. */
export function measureAll(
  binaries: readonly LinkedProgram[],
  judge: (binary: LinkedProgram) => Verdict,
): Measurement[] {
  const verdicts = binaries.map(judge);
  const isInAll = (id: number): boolean =>
    verdicts.every(({ match }) => match.definitions[id].length > 0);
  return binaries.map((binary, at) => measure(binary, verdicts[at], isInAll));
}
