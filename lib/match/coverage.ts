// How much of a profile found its code.

import type { Profile } from "../profile/profile";
import type { Definition } from "../program/code";
import { sum } from "../support/collections";

/** `foreign`: it belongs to another binary, or the profiler had no name for it. */
export type Outcome = "exact" | "renamed" | "missing" | "ambiguous" | "unmovable" | "foreign";

/** A profile, with the code that it is about. */
export interface Match {
  readonly profile: Profile;
  /** For each function. */
  readonly outcomes: readonly Outcome[];
  /** For each function; empty unless it was found. */
  readonly definitions: readonly (readonly Definition[])[];
}

/** Under this percentage, a profile is taken to be stale. */
export const GOOD_COVERAGE = 80;

export type MissReason = "missing" | "ambiguous" | "unmovable";

export const MISS_REASONS: Record<MissReason, string> = {
  missing: "no function has this name: it was renamed, inlined or removed",
  ambiguous: "several functions could be meant",
  unmovable: "it lies outside .text, where order cannot be changed",
};

export interface Miss {
  readonly name: string;
  readonly file: string;
  readonly reason: MissReason;
  /** Its part of the profile's weight. */
  readonly percent: number;
}

/** Functions of other binaries are left out of every figure but `foreign`. */
export interface Coverage {
  /** The profile's. */
  readonly source: string;
  /** The part of the profile's weight that found its code. */
  readonly percent: number;
  readonly functions: number;
  readonly matched: number;
  /** Those of `matched` that were found under another name. */
  readonly renamed: number;
  readonly foreign: number;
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
  return presence;
}

/**
 * A function weighs its time, or failing that the calls to it; and its presence in working sets.
 * Where a profile has both kinds, as after a merge, they count alike.
 */
export function weightsOf(profile: Profile): Float64Array {
  const { functions, calls } = profile;
  let counted = new Float64Array(functions.map(({ time }) => time));
  if (!counted.some((time) => time > 0)) {
    for (let call = 0; call < calls.to.length; call++) counted[calls.to[call]] += calls.count[call];
    counted = counted.map((incoming, id) => Math.max(incoming, functions[id].entries));
  }
  const presence = presenceOf(profile);
  const [countedTotal, presenceTotal] = [sum(counted), sum(presence)];
  const scale = countedTotal > 0 && presenceTotal > 0 ? countedTotal / presenceTotal : 1;
  return counted.map((count, id) => count + presence[id] * scale);
}

export function coverageOf({ profile, outcomes }: Match): Coverage {
  const weights = weightsOf(profile);
  const own = outcomes.map((_, id) => id).filter((id) => outcomes[id] !== "foreign");
  const total = sum(own.map((id) => weights[id]));
  const percentOf = (weight: number): number => (total > 0 ? 100 * (weight / total) : 0);
  const matched = own.filter((id) => outcomes[id] === "exact" || outcomes[id] === "renamed");
  const misses = (matched.length < own.length ? own : []).flatMap((id): Miss[] => {
    const reason = outcomes[id];
    if (reason === "exact" || reason === "renamed" || reason === "foreign") return [];
    const { name, file } = profile.functions[id];
    return [{ name, file, reason, percent: percentOf(weights[id]) }];
  });
  return {
    source: profile.source,
    // Where only other binaries have any weight, the functions count alike.
    percent:
      total > 0
        ? percentOf(sum(matched.map((id) => weights[id])))
        : (100 * matched.length) / (own.length || 1),
    functions: own.length,
    matched: matched.length,
    renamed: matched.filter((id) => outcomes[id] === "renamed").length,
    foreign: outcomes.length - own.length,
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

/** The start of a message about a stale profile. `unit` is what the profile lists. */
export function describeShortfall(coverage: Coverage, target: string, unit = "functions"): string {
  const { source, percent, matched, functions } = coverage;
  const finding = matched === 0 ? "nothing in it" : `only ${formatPercent(percent)} of its weight`;
  return `${source}: ${finding} matches ${target} (${matched} of ${functions} ${unit})`;
}
