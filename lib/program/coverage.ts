// How much of a profile found its code.

import type { Profile } from "../profile/profile";
import { sum } from "../support/collections";
import type { Definition } from "./code";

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

/** Each function's time if the profile has any; else its working sets; else the calls to it. */
export function weightsOf({ functions, calls, windows, startup }: Profile): Float64Array {
  const weights = Float64Array.from(functions, ({ time }) => time);
  if (weights.some((weight) => weight > 0)) return weights;
  const count = windows.weights.length;
  // Having run at all counts as one average window.
  const once = count > 0 ? sum(windows.weights) / count : 1;
  for (const id of startup) weights[id] = once;
  for (let window = 0; window < count; window++) {
    for (let at = windows.starts[window]; at < windows.starts[window + 1]; at++) {
      weights[windows.members[at]] += windows.weights[window];
    }
  }
  if (count > 0 || startup.length > 0) return weights;
  for (const [call, to] of calls.to.entries()) weights[to] += calls.count[call];
  return weights.map((incoming, id) => Math.max(incoming, functions[id].entries));
}

export function coverageOf({ profile, outcomes }: Match): Coverage {
  const weights = weightsOf(profile);
  const own = [...outcomes.keys()].filter((id) => outcomes[id] !== "foreign");
  const total = sum(own.map((id) => weights[id]));
  const percentOf = (weight: number): number => (total > 0 ? 100 * (weight / total) : 0);
  const matched = own.filter((id) => outcomes[id] === "exact" || outcomes[id] === "renamed");
  const misses = own.flatMap((id): Miss[] => {
    const reason = outcomes[id];
    if (reason === "exact" || reason === "renamed" || reason === "foreign") return [];
    const { name, file } = profile.functions[id];
    return [{ name, file, reason, percent: percentOf(weights[id]) }];
  });
  return {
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
