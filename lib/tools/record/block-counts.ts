// From which blocks ran, and the emulator's samples, to a function's part of the profile.

import type { Blocks } from "../../profile/profile";
import type { FunctionBlocks } from "./blocks";
import type { Sample } from "./reply";

/** The emulator may go astray, so a sample counts only where a breakpoint agrees. */
export function countBlocks(
  { shape, starts, ends, implied }: FunctionBlocks,
  offsetsRun: Uint32Array,
  runs: readonly Sample[],
  jumps: readonly Sample[],
): Blocks {
  const hasRun = new Set([0, ...offsetsRun]);
  for (let known = 0; known < hasRun.size; ) {
    known = hasRun.size;
    for (const [block, causes] of implied)
      if (causes.some((cause) => hasRun.has(starts[cause]))) hasRun.add(starts[block]);
  }
  const spans = starts.flatMap((start, at) =>
    hasRun.has(start) ? { start, end: ends[at], count: 0 } : [],
  );
  const sorted = [...runs].sort((a, b) => a.from - b.from);
  let first = 0;
  for (const { from, to, weight } of sorted) {
    while (first < spans.length && spans[first].start < from) first++;
    for (let at = first; at < spans.length && spans[at].start <= to; at++)
      spans[at].count += weight;
  }
  return {
    shape,
    spans: spans.map((span) => ({ ...span, count: Math.ceil(span.count) })),
    jumps: jumps
      .filter(({ to }) => hasRun.has(to))
      .map(({ from, to, weight }) => ({ from, to, count: Math.ceil(weight) }))
      .sort((a, b) => a.from - b.from || a.to - b.to),
  };
}
