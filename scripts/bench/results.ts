// What a part of the benchmark gives back.

import type { Estimate } from "../../lib/tools/compare/statistics";

export const LAYOUTS = ["gold", "lld", "BOLT", "ordered", "split"] as const;
export type Layout = (typeof LAYOUTS)[number];

/** Over another layout's. */
export interface Times {
  readonly run: Estimate;
  readonly startup: Estimate;
}

/** What it takes to make one layout. */
export interface Costs {
  readonly profileSeconds: number | undefined;
  /** Of each time that it was linked. */
  readonly linkSeconds: readonly number[];
  readonly linkMegabytes: number;
}

export interface Misses {
  readonly itlb: number;
  readonly l1i: number;
  readonly pages: number;
}

/** One layout of one program. */
export interface Row extends Costs {
  readonly program: string;
  readonly layout: Layout;
  /** Over plain gold's. */
  readonly times: Times;
  /** Only the split layout has these. */
  readonly over?: Partial<Record<Layout, Times>>;
  readonly runMegabytes: number;
  readonly startupMegabytes: number;
  readonly fileMegabytes: number;
  readonly misses?: Misses;
}

export interface Figure {
  readonly what: string;
  readonly value: number | Estimate;
  /** Empty for a ratio. */
  readonly unit: string;
}

export interface Results {
  readonly rows: readonly Row[];
  readonly figures: readonly Figure[];
}

export function figure(what: string, value: Figure["value"], unit = ""): Figure {
  return { what, value, unit };
}

export interface Effort {
  /** Shuffled rounds of the job, and of start-up. */
  readonly runs: number;
  readonly startups: number;
  /** On a noisy machine, a program's rounds go on for up to this many times as long. */
  readonly patience: number;
  readonly links: number;
  readonly simulates: boolean;
}
