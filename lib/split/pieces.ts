// A function's hot copy, as a list of pieces that each know where they come from. That is all that the
// unwind, exception and debug tables need in order to follow.

export interface Piece {
  /** Where it is in the copy. A jump that has become a fall-through leaves a piece of size 0. */
  readonly at: number;
  readonly size: number;
  /** Whether it is the original's bytes from `source` on. Otherwise all of it stands for `source`. */
  readonly isVerbatim: boolean;
  readonly source: number;
  /**
   * The place in the original that has the same frame and variables. It differs from `source` for a jump
   * that replaces a fall-through, which belongs to the line before it but comes after its work.
   */
  readonly state: number;
}

export interface Range {
  readonly start: number;
  readonly end: number;
}

/** Joins ranges that meet, in a list by rising start. */
function joined(ranges: readonly Range[]): Range[] {
  const result: Range[] = [];
  for (const range of ranges) {
    const last = result.at(-1);
    if (last?.end === range.start)
      result[result.length - 1] = { start: last.start, end: range.end };
    else result.push(range);
  }
  return result;
}

/** The index of the last item whose key is at most `value`, or -1. The keys rise. */
export function lastAtMost<T>(
  items: readonly T[],
  value: number,
  keyOf: (item: T) => number,
): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (keyOf(items[middle]) <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

export class PieceMap {
  private readonly sorted: Partial<Record<"source" | "state", Piece[]>> = {};

  /** In the copy's order. From `bodySize` on come the jumps to landing pads, which stand for no range. */
  constructor(
    readonly pieces: readonly Piece[],
    readonly size: number,
    readonly bodySize: number,
  ) {}

  /** The parts of the copy that stand for a range of the original, in the original's order. */
  rangesFor({ start, end }: Range, by: "source" | "state" = "source"): Range[] {
    this.sorted[by] ??= this.pieces
      .filter(({ at, size }) => size > 0 && at < this.bodySize)
      .sort((a, b) => a[by] - b[by]);
    const pieces = this.sorted[by];
    const ranges: Range[] = [];
    // A jump's source may lie within the piece before it, so that one may start two places back.
    let at = Math.max(lastAtMost(pieces, start - 1, (piece) => piece[by]) - 2, 0);
    for (; at < pieces.length && pieces[at][by] < end; at++) {
      const piece = pieces[at];
      const [from, to] = piece.isVerbatim
        ? [Math.max(start - piece.source, 0), Math.min(end - piece.source, piece.size)]
        : [0, piece[by] >= start ? piece.size : 0];
      if (from < to) ranges.push({ start: piece.at + from, end: piece.at + to });
    }
    return joined(ranges);
  }

  /** Where a byte of the original is in the copy, if it is. */
  placeOf(offset: number): number | undefined {
    return this.rangesFor({ start: offset, end: offset + 1 })[0]?.start;
  }
}
