// How much of a profile found its code, and is ordered: the one coverage figure.

import type { Profile } from "../../profile/profile";
import { sum } from "../../support/collections";
import type { Definition } from "../program/code";
import { isCommonplace, isNameless } from "./foreign";

/** `foreign`: there is evidence that it belongs to another binary. */
export type MatchOutcome =
  "exact" | "renamed" | "missing" | "unnamed" | "ambiguous" | "unmovable" | "foreign";

export type MissReason =
  Exclude<MatchOutcome, "exact" | "renamed" | "foreign"> | "pinned" | "misplaced";

/** Why a function does not count as covered. */
export interface Unplaced {
  readonly reason: MissReason;
  readonly explanation: string;
  /** What would help, if anything. */
  readonly fix?: string;
}

/** A profile, with the code that it is about. */
export interface Match {
  readonly profile: Profile;
  /** For each function. */
  readonly outcomes: readonly MatchOutcome[];
  /** For each function; empty unless it was found. */
  readonly definitions: readonly (readonly Definition[])[];
  /** The functions that were found, but are not among the ordered code. */
  readonly unplaced?: ReadonlyMap<number, Unplaced>;
}

/** Under this percentage, a warning is due. */
export const GOOD_COVERAGE = 80;

const NOT_FOUND: Partial<Record<MatchOutcome, Unplaced>> = {
  missing: {
    reason: "missing",
    explanation: "no function has this name: it was renamed, inlined or removed",
  },
  unnamed: {
    reason: "unnamed",
    explanation: "the profiler had no name for this code",
    fix: "profile a binary that has all its symbols, and keep it until the profile has been read",
  },
  ambiguous: {
    reason: "ambiguous",
    explanation: "several functions could be meant",
    fix: "use a profile with mangled names and source files, as `tsreorder record` writes",
  },
  unmovable: {
    reason: "unmovable",
    explanation: "it lies outside .text, where order cannot be changed",
  },
};

export interface Miss extends Unplaced {
  readonly name: string;
  readonly file: string;
  /** Its part of the profile's weight. */
  readonly percent: number;
}

/** Functions of other binaries are left out of every figure but `foreign` and `foreignPercent`. */
export interface Coverage {
  /** The profile's. */
  readonly source: string;
  /** What the profile calls the binary; "" if it does not say. */
  readonly binary: string;
  /** The part of the profile's weight that found its code, and is ordered. */
  readonly percent: number;
  /** The part that found its code, ordered or not. */
  readonly matchedPercent: number;
  /** The part of the whole profile that was excused. */
  readonly foreignPercent: number;
  readonly functions: number;
  readonly matched: number;
  /** Those of `matched` that were found under another name. */
  readonly renamed: number;
  readonly foreign: number;
  /** Of the functions that not every program has. */
  readonly distinctive: { readonly all: number; readonly found: number };
  /** Heaviest first. */
  readonly misses: readonly Miss[];
}

function presenceOf({ functions, windows, startup }: Profile): Float64Array {
  const presence = new Float64Array(functions.length);
  const { starts, members, weights } = windows;
  // Having run at all counts as one average window.
  const once = weights.length > 0 ? sum(weights) / weights.length : 1;
  for (let at = 0; at < startup.length; at++) presence[startup[at]] = once;
  for (let window = 0; window < weights.length; window++) {
    for (let at = starts[window]; at < starts[window + 1]; at++)
      presence[members[at]] += weights[window];
  }
  // An unwinder that gives up leaves such a frame in every stack.
  return presence.map((each, id) => (isNameless(functions[id].name) ? 0 : each));
}

function countsOf({ functions, calls }: Profile): { kind: WeightKind; weights: Float64Array } {
  const weights = new Float64Array(functions.map(({ time }) => time));
  if (weights.some((time) => time > 0)) return { kind: "time", weights };
  for (let call = 0; call < calls.to.length; call++) weights[calls.to[call]] += calls.count[call];
  const most = weights.map((incoming, id) => Math.max(incoming, functions[id].entries));
  return { kind: "calls", weights: most };
}

export type WeightKind = "time" | "calls" | "presence";

/** The most telling of the profile's measures, unmixed. */
export function plainWeightsOf(profile: Profile): { kind: WeightKind; weights: Float64Array } {
  const counted = countsOf(profile);
  return sum(counted.weights) > 0 ? counted : { kind: "presence", weights: presenceOf(profile) };
}

/**
 * A function weighs its time, or failing that the calls to it; and its presence in working sets.
 * Where a profile has both kinds, as after a merge, they count alike.
 */
export function weightsOf(profile: Profile): Float64Array {
  const [counted, presence] = [countsOf(profile).weights, presenceOf(profile)];
  const [countedTotal, presenceTotal] = [sum(counted), sum(presence)];
  const scale = countedTotal > 0 && presenceTotal > 0 ? countedTotal / presenceTotal : 1;
  return counted.map((count, id) => count + presence[id] * scale);
}

export function coverageOf({ profile, outcomes, unplaced }: Match): Coverage {
  const { functions } = profile;
  const weights = weightsOf(profile);
  const own = outcomes.map((_, id) => id).filter((id) => outcomes[id] !== "foreign");
  const weightOf = (ids: readonly number[]): number => sum(ids.map((id) => weights[id]));
  const [total, whole] = [weightOf(own), sum(weights)];
  // Where only other binaries have any weight, the functions count alike.
  const percentOf = (ids: readonly number[]): number =>
    100 * (total > 0 ? weightOf(ids) / total : ids.length / (own.length || 1));
  const isFound = (id: number): boolean => outcomes[id] === "exact" || outcomes[id] === "renamed";
  const matched = own.filter(isFound);
  const distinctive = own.filter(
    (id) => !isCommonplace(functions[id].name) && outcomes[id] !== "unnamed",
  );
  const misses = own.flatMap((id): Miss[] => {
    const why = unplaced?.get(id) ?? NOT_FOUND[outcomes[id]];
    // What never ran is not meant to be among the ordered code.
    if (!why || (why.reason === "misplaced" && total > 0 && weights[id] === 0)) return [];
    return [
      { name: functions[id].name, file: functions[id].file, ...why, percent: percentOf([id]) },
    ];
  });
  return {
    source: profile.source,
    binary: functions[distinctive[0]]?.binary ?? "",
    percent: percentOf(matched.filter((id) => !unplaced?.has(id))),
    matchedPercent: percentOf(matched),
    foreignPercent: own.length < outcomes.length && whole > 0 ? 100 * (1 - total / whole) : 0,
    functions: own.length,
    matched: matched.length,
    renamed: matched.filter((id) => outcomes[id] === "renamed").length,
    foreign: outcomes.length - own.length,
    distinctive: {
      all: distinctive.length,
      found: distinctive.filter((id) => outcomes[id] !== "missing").length,
    },
    misses: misses.sort((a, b) => b.percent - a.percent),
  };
}

/** Rounded down, so that a figure just under a threshold never reads as meeting it. */
export function formatPercent(percent: number): string {
  return `${Math.floor(percent * 10 + 1e-9) / 10}%`;
}

/** Undefined unless the text is a number from 0 to 100, with or without a percent sign. */
export function parsePercent(text: string): number | undefined {
  const value = /^\d+(\.\d+)?%?$/.test(text) ? Number.parseFloat(text) : Number.NaN;
  return value <= 100 ? value : undefined;
}
