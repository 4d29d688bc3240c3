// From the times of shuffled rounds to a ratio that can be trusted.
//
// Rounds come in batches that share one loading of the files, and are more alike than rounds of
// different batches. So the bootstrap draws whole batches.

import { Random } from "../../order/layout/random";

export interface Estimate {
  readonly ratio: number;
  /** The 95% interval. */
  readonly low: number;
  readonly high: number;
}

export type Verdict = "faster" | "slower" | "unclear";

/** With fewer batches, an interval is too rough to stop on. */
export const ENOUGH_BATCHES = 10;
/** An interval this narrow to either side shows a change of 1%. */
const NARROW = 0.005;
/** Beside a change this many times as large, a wider one will do. */
const CLEAR = 6;
const RESAMPLES = 1000;
const SEED = 0x2545f491;
/** Student's t at 97.5%, by degrees of freedom from 1. */
const STUDENT = [12.71, 4.3, 3.18, 2.78, 2.57, 2.45, 2.36, 2.31, 2.26];
const NORMAL = 1.96;

export function median(values: ArrayLike<number>): number {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The bootstrap takes its sample for the whole truth, and so is too sure of a small one. */
function widening(batches: number): number {
  const freedom = batches - 1;
  const t = STUDENT[freedom - 1] ?? NORMAL + 2.7 / freedom;
  return Math.sqrt(batches / freedom) * (t / NORMAL);
}

/** Takes at least two batches, each of the ratios of its rounds. */
export function estimate(batches: readonly (readonly number[])[]): Estimate {
  const random = new Random(SEED);
  const draw = (): readonly number[] => batches[Math.floor(random.next() * batches.length)];
  const medians = Float64Array.from({ length: RESAMPLES }, () => median(batches.flatMap(draw)));
  medians.sort();
  const ratio = median(batches.flat());
  const bound = (share: number): number =>
    ratio * (medians[Math.round(share * (RESAMPLES - 1))] / ratio) ** widening(batches.length);
  return { ratio, low: bound(0.025), high: bound(0.975) };
}

export function verdictOn({ low, high }: Estimate): Verdict {
  return high < 1 ? "faster" : low > 1 ? "slower" : "unclear";
}

/**
 * Whether more rounds would tell little. Stopping as soon as the interval leaves 1 would find a
 * difference between identical builds sooner or later, so this goes by its width.
 */
export function isSettled(batches: readonly (readonly number[])[]): boolean {
  if (batches.length < ENOUGH_BATCHES) return false;
  const { ratio, low, high } = estimate(batches);
  return (high - low) / 2 <= Math.max(NARROW, Math.abs(ratio - 1) / CLEAR);
}
