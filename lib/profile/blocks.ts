// Collects what happened inside one function, from any format.

import type { Blocks, Jump, Span } from "./profile";

/** Offsets are far smaller, so that two make one exact key. */
export const LARGEST_FUNCTION = 2 ** 26;

function isOffset(value: number): boolean {
  return value >= 0 && value < LARGEST_FUNCTION;
}

function add(sums: Map<number, number>, first: number, second: number, count: number): void {
  if (!isOffset(first) || !isOffset(second)) return;
  const key = first * LARGEST_FUNCTION + second;
  sums.set(key, (sums.get(key) ?? 0) + count);
}

function sorted(sums: Map<number, number>): [number, number, number][] {
  return [...sums]
    .sort(([a], [b]) => a - b)
    .map(([key, count]) => [Math.floor(key / LARGEST_FUNCTION), key % LARGEST_FUNCTION, count]);
}

export class BlocksBuilder {
  private readonly spans = new Map<number, number>();
  private readonly jumps = new Map<number, number>();

  constructor(readonly shape = 0) {}

  get size(): number {
    return this.spans.size + this.jumps.size;
  }

  addSpan(start: number, end: number, count: number): void {
    if (end > start) add(this.spans, start, end, count);
  }

  addJump(from: number, to: number, count: number): void {
    if (count > 0) add(this.jumps, from, to, count);
  }

  addAll({ spans, jumps }: Blocks, factor: number): void {
    for (const { start, end, count } of spans) this.addSpan(start, end, count * factor);
    for (const { from, to, count } of jumps) this.addJump(from, to, count * factor);
  }

  /** `scale` is applied to every count. */
  build(scale = (count: number): number => count): Blocks {
    return {
      shape: this.shape,
      spans: sorted(this.spans).map(
        ([start, end, count]): Span => ({ start, end, count: scale(count) }),
      ),
      jumps: sorted(this.jumps).map(
        ([from, to, count]): Jump => ({ from, to, count: scale(count) }),
      ),
    };
  }
}
