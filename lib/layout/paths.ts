// The order inside `temporal`'s clusters. A cluster is a path with no direction, so that two can be
// joined by any two of their ends at no cost. They are joined by the ends whose code is in the most
// windows together, since those ends will share a page.

import { NONE, range } from "./arrays";
import { BitRows } from "./bit-rows";

/** Ends are compared to each of these depths, in bytes, so that nearer code counts more often. */
const DEPTHS = [1, 1024, 3072];
/** The rows of the scratch table: one for each depth of each of four ends, and one that stays empty. */
const EMPTY_ROW = 4 * DEPTHS.length;

export class Paths {
  /** Two for each item, NONE where it has none. */
  private readonly neighbours: Int32Array;
  /** Two for each path, which goes by the number of one of its items. */
  private readonly ends: Uint32Array;
  private readonly scratch: BitRows;

  constructor(
    private readonly sizes: Uint32Array,
    private readonly sets: BitRows,
  ) {
    this.neighbours = new Int32Array(2 * sizes.length).fill(NONE);
    this.ends = range(2 * sizes.length).map((end) => end >> 1);
    this.scratch = new BitRows(EMPTY_ROW + 1, sets.columns);
  }

  /** Makes the path `moved` part of the path `kept`. */
  join(kept: number, moved: number): void {
    const { ends, neighbours } = this;
    const choice = this.bestEnds(kept, moved);
    const keptEnd = 2 * kept + (choice >> 1);
    const movedEnd = 2 * moved + (choice & 1);
    const a = ends[keptEnd];
    const b = ends[movedEnd];
    neighbours[neighbours[2 * a] === NONE ? 2 * a : 2 * a + 1] = b;
    neighbours[neighbours[2 * b] === NONE ? 2 * b : 2 * b + 1] = a;
    ends[keptEnd] = ends[movedEnd ^ 1];
  }

  items(path: number): number[] {
    const items: number[] = [];
    for (let item = this.ends[2 * path], previous = NONE; item !== NONE; ) {
      items.push(item);
      const next = this.beyond(item, previous);
      previous = item;
      item = next;
    }
    return items;
  }

  private beyond(item: number, previous: number): number {
    return this.neighbours[2 * item] + this.neighbours[2 * item + 1] - previous;
  }

  /** Twice the end of `a` to join, plus the end of `b`. */
  private bestEnds(a: number, b: number): number {
    const { ends, scratch } = this;
    const endsOfA = ends[2 * a] === ends[2 * a + 1] ? 1 : 2;
    const endsOfB = ends[2 * b] === ends[2 * b + 1] ? 1 : 2;
    if (endsOfA * endsOfB === 1) return 0;
    for (let i = 0; i < endsOfA; i++) this.gather(ends[2 * a + i], i * DEPTHS.length);
    for (let j = 0; j < endsOfB; j++) this.gather(ends[2 * b + j], (2 + j) * DEPTHS.length);

    let best = 0;
    let bestShared = 0;
    for (let i = 0; i < endsOfA; i++) {
      for (let j = 0; j < endsOfB; j++) {
        let shared = 0;
        for (let depth = 0; depth < DEPTHS.length; depth++) {
          shared += scratch.overlap(i * DEPTHS.length + depth, (2 + j) * DEPTHS.length + depth);
        }
        if (shared <= bestShared) continue;
        best = 2 * i + j;
        bestShared = shared;
      }
    }
    return best;
  }

  /** Fills a scratch row for each depth with the windows of the code that near to `end`. */
  private gather(end: number, firstRow: number): void {
    let item = end;
    let previous = NONE;
    let bytes = 0;
    let base = EMPTY_ROW;
    for (let depth = 0; depth < DEPTHS.length; depth++) {
      const row = firstRow + depth;
      if (item === NONE || bytes >= DEPTHS[depth]) this.scratch.unite(row, base, this.sets, end);
      while (item !== NONE && bytes < DEPTHS[depth]) {
        this.scratch.unite(row, base, this.sets, item);
        base = row;
        bytes += this.sizes[item];
        const next = this.beyond(item, previous);
        previous = item;
        item = next;
      }
    }
  }
}
