// What a part of the benchmark gives back.

import type { Layout } from "./layouts";

/** One layout of one program. */
export interface Row extends Layout {
  readonly program: string;
  readonly itlb: number;
  readonly l1i: number;
  readonly pages: number;
  /** Over the unordered program's, and over plain gold's. */
  readonly runTime: number;
  readonly linkTime: number;
  readonly linkSeconds: number;
  readonly linkMegabytes: number;
}

export interface Target {
  readonly what: string;
  readonly measured: number;
  readonly bound: "at most" | "at least";
  readonly limit: number;
  /** Empty for a ratio. */
  readonly unit: string;
}

export interface Results {
  readonly rows: readonly Row[];
  readonly targets: readonly Target[];
}

export function atMost(what: string, measured: number, limit: number, unit = ""): Target {
  return { what, measured, bound: "at most", limit, unit };
}

export function isMet({ measured, bound, limit }: Target): boolean {
  return bound === "at most" ? measured <= limit : measured >= limit;
}
