import { NONE } from "./arrays";

/** Children to a parent. Four share a cache line, and halve the depth of a binary heap. */
const ARITY = 4;

/** A priority queue of the items 0 to `capacity` - 1: greatest key first, then lowest item. */
export class Heap {
  size = 0;
  private readonly items: Uint32Array;
  private readonly keys: Float64Array;
  private readonly slots: Int32Array;

  constructor(capacity: number) {
    this.items = new Uint32Array(capacity);
    this.keys = new Float64Array(capacity);
    this.slots = new Int32Array(capacity).fill(NONE);
  }

  get top(): number {
    return this.items[0];
  }

  /** Adds an item, or changes its key. */
  set(item: number, key: number): void {
    const slot = this.slots[item];
    this.settle(slot === NONE ? this.size++ : slot, item, key);
  }

  remove(item: number): void {
    const slot = this.slots[item];
    if (slot === NONE) return;
    this.slots[item] = NONE;
    const last = --this.size;
    if (slot !== last) this.settle(slot, this.items[last], this.keys[last]);
  }

  /** Moves the gap at `slot` up or down to where the item belongs, and puts it there. */
  private settle(slot: number, item: number, key: number): void {
    const { items, keys, slots, size } = this;
    let gap = slot;
    while (gap > 0) {
      const parent = ((gap - 1) / ARITY) | 0;
      if (keys[parent] > key || (keys[parent] === key && items[parent] < item)) break;
      gap = this.fill(gap, parent);
    }
    const rose = gap !== slot;
    while (!rose && gap * ARITY + 1 < size) {
      let best = gap * ARITY + 1;
      const end = Math.min(best + ARITY, size);
      for (let child = best + 1; child < end; child++) {
        if (
          keys[child] > keys[best] ||
          (keys[child] === keys[best] && items[child] < items[best])
        ) {
          best = child;
        }
      }
      if (key > keys[best] || (key === keys[best] && item < items[best])) break;
      gap = this.fill(gap, best);
    }
    items[gap] = item;
    keys[gap] = key;
    slots[item] = gap;
  }

  private fill(gap: number, source: number): number {
    this.items[gap] = this.items[source];
    this.keys[gap] = this.keys[source];
    this.slots[this.items[gap]] = gap;
    return source;
  }
}
