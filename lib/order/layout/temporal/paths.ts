// The order inside `temporal`'s clusters. A cluster is a path with no direction, so that two can be
// joined by any two of their ends at no cost. They are joined by the ends whose code is in the most
// windows together, since those ends will share a page. If c runs with z more than any other two ends
// do, then [a b c] and [x y z] become [a b c z y x].

import { NONE, range } from "../arrays";
import type { BitRows } from "./bit-rows";

/** Ends are compared to each of these depths, in bytes, so that nearer code counts more often. */
const DEPTHS = [1, 1024, 3072];
/** One for each depth of each of the four ends in a join. */
const SCRATCH_ROWS = 4 * DEPTHS.length;

export class Paths {
  /** Two for each item, NONE where it has none. */
  private readonly neighbours: Int32Array;
  /** Two for each path, which goes by the number of one of its items. */
  private readonly ends: Uint32Array;
  /** The windows of each item, and then the scratch rows. */
  private readonly sets: BitRows;
  private readonly near = new Uint32Array(SCRATCH_ROWS);

  constructor(
    private readonly sizes: Uint32Array,
    sets: BitRows,
  ) {
    this.neighbours = new Int32Array(2 * sizes.length).fill(NONE);
    this.ends = range(2 * sizes.length).map((end) => end >> 1);
    this.sets = sets.copy(SCRATCH_ROWS);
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
    const { ends } = this;
    const endsOfA = ends[2 * a] === ends[2 * a + 1] ? 1 : 2;
    const endsOfB = ends[2 * b] === ends[2 * b + 1] ? 1 : 2;
    if (endsOfA * endsOfB === 1) return 0;
    for (let i = 0; i < endsOfA; i++) this.gather(ends[2 * a + i], i);
    for (let j = 0; j < endsOfB; j++) this.gather(ends[2 * b + j], 2 + j);

    let best = 0;
    let bestShared = 0;
    for (let i = 0; i < endsOfA; i++) {
      for (let j = 0; j < endsOfB; j++) {
        const shared = this.shared(i, 2 + j);
        if (shared <= bestShared) continue;
        best = 2 * i + j;
        bestShared = shared;
      }
    }
    return best;
  }

  /** The windows that two of the four ends have in common, added up over the depths. */
  private shared(first: number, second: number): number {
    const { near } = this;
    let total = 0;
    let common = 0;
    for (let depth = 0; depth < DEPTHS.length; depth++) {
      const i = first * DEPTHS.length + depth;
      const j = second * DEPTHS.length + depth;
      const isDeeper = depth === 0 || near[i] !== near[i - 1] || near[j] !== near[j - 1];
      if (isDeeper) common = this.sets.overlap(near[i], near[j]);
      total += common;
    }
    return total;
  }

  /** For each depth, notes a row with the windows of the code that near to `end`. */
  private gather(end: number, which: number): void {
    let previous = end;
    let item = this.beyond(end, NONE);
    let bytes = this.sizes[end];
    let row = end;
    for (let depth = 0; depth < DEPTHS.length; depth++) {
      const slot = which * DEPTHS.length + depth;
      while (item !== NONE && bytes < DEPTHS[depth]) {
        this.sets.unite(this.sizes.length + slot, row, item);
        row = this.sizes.length + slot;
        bytes += this.sizes[item];
        const next = this.beyond(item, previous);
        previous = item;
        item = next;
      }
      this.near[slot] = row;
    }
  }
}
