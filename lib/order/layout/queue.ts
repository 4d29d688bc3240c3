// A priority queue whose keys may change. A changed item is simply entered again; its old entry is
// recognised by its key when it comes to the top, and skipped.

import { NONE } from "./arrays";
import { Heap } from "./heap";

/** Greatest key first, then lowest item. A key of 0 means absent. */
export class Queue {
  private readonly heap = new Heap();

  /** Takes over `keys`. */
  constructor(private readonly keys: Float64Array) {
    for (let item = 0; item < keys.length; item++) this.set(item, keys[item]);
  }

  /** Takes out `dropped`, and adds its key to that of `kept`. */
  fold(kept: number, dropped: number): void {
    this.set(kept, this.keys[kept] + this.keys[dropped]);
    this.remove(dropped);
  }

  remove(item: number): void {
    this.keys[item] = 0;
  }

  set(item: number, key: number): void {
    this.keys[item] = key;
    if (key > 0) this.heap.add(item, key);
  }

  /** Takes out the item with the greatest key; NONE when there is none. */
  pop(): number {
    const { keys, heap } = this;
    while (heap.size > 0) {
      const { topItem, topKey } = heap;
      heap.removeTop();
      if (keys[topItem] !== topKey) continue;
      this.remove(topItem);
      return topItem;
    }
    return NONE;
  }
}
