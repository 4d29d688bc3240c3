import { NONE, range, sortFalling } from "./arrays";
import { Heap } from "./heap";

/**
 * A priority queue for millions of items, most of which leave before their key ever changes. Those
 * wait in a sorted list, which costs far fewer cache misses than a heap. A key of 0 means absent.
 */
export class Queue {
  private readonly sorted: Uint32Array;
  private next = 0;
  /** 1 for an item that is still in the list, and not in the heap. */
  private readonly unchanged: Uint8Array;
  private readonly heap: Heap;

  /** Takes over `keys`. */
  constructor(private readonly keys: Float64Array) {
    this.sorted = sortFalling(range(keys.length), keys);
    this.unchanged = new Uint8Array(keys.length).fill(1);
    this.heap = new Heap(keys.length);
  }

  /** Takes out `dropped`, and adds its key to that of `kept`. */
  fold(kept: number, dropped: number): void {
    this.set(kept, this.keys[kept] + this.keys[dropped]);
    this.set(dropped, 0);
  }

  set(item: number, key: number): void {
    if (key > 0) this.heap.set(item, key);
    else if (!this.unchanged[item]) this.heap.remove(item);
    this.unchanged[item] = 0;
    this.keys[item] = key;
  }

  /** Takes out the item with the greatest key; NONE when there is none. */
  pop(): number {
    const { sorted, unchanged, keys, heap } = this;
    while (this.next < sorted.length && !unchanged[sorted[this.next]]) this.next++;
    const listed = this.next < sorted.length ? keys[sorted[this.next]] : 0;
    const changed = heap.size > 0 ? keys[heap.top] : 0;
    if (listed === 0 && changed === 0) return NONE;
    const item = changed > listed ? heap.top : sorted[this.next];
    this.set(item, 0);
    return item;
  }
}
