// Working sets from the source's own structure, for a profile that has only call counts.
//
// Counts forget which caller a call through a shared function was for, so a run that is acted out
// from them strays between the phases of a program. The source remembers: a phase is mostly a few
// files. So the functions that lie around a busy one, and are nearly as busy, also form a window.

import { pickEvenly } from "../arrays";
import { incomingCalls } from "../calls";
import type { LayoutGraph } from "../graph";

/** How many functions on either side lie around one: a large source file's worth. */
const REACH = 128;
/** A function with fewer than this share of another's calls is on some other path. */
const MIN_SHARE_OF_CALLS = 1 / 16;

/** `count` windows. They are spread widely, since the simulated ones already favour busy code. */
export function neighbourWindows(graph: LayoutGraph, count: number): Uint32Array[] {
  const { inputOrder = new Uint32Array(0) } = graph;
  const incoming = incomingCalls(graph);
  const calls = new Float64Array(inputOrder).map((node) => incoming[node]);
  if (!calls.some((each) => each > 0)) return [];
  const odds = calls.map((each) => Math.sqrt(Math.sqrt(each)));
  return Array.from(pickEvenly(odds, count), (centre) => {
    const start = Math.max(0, centre - REACH);
    const least = MIN_SHARE_OF_CALLS * calls[centre];
    return inputOrder.subarray(start, centre + REACH).filter((_, i) => calls[start + i] >= least);
  });
}
