// A priority queue for millions of items whose keys mostly fall. One heap of them all would miss the
// cache at every level. So items wait unsorted in narrow bands of keys, and a band goes into the heap
// only when those above it are used up. A changed item is simply entered again; the old entry is
// recognised by its key, and skipped.

import { NONE } from "./arrays";
import { Heap } from "./heap";

/** A band is the leading bits of a key as a 32-bit float, which rise with it: 32 bands an octave. */
const BAND_SHIFT = 18;
const BANDS = 2 ** (31 - BAND_SHIFT);
/** A rough key keeps three bits of its fraction. */
const ROUGH_MASK = -1 << 20;

const float = new Float32Array(1);
const floatBits = new Int32Array(float.buffer);

function bandOf(key: number): number {
  float[0] = key;
  return floatBits[0] >> BAND_SHIFT;
}

/**
 * A key rounded down by less than an eighth. Items that then tie leave the queue by number, so that
 * the work sweeps through memory instead of leaping about in it.
 */
export function roughly(key: number): number {
  float[0] = key;
  floatBits[0] &= ROUGH_MASK;
  return float[0];
}

/** Greatest key first, then lowest item. A key of 0 means absent. */
export class Queue {
  private readonly bands = new Array<number[] | undefined>(BANDS).fill(undefined);
  /** The lowest band that has gone into the heap. */
  private opened = BANDS;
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
    if (!(key > 0)) return;
    const band = bandOf(key);
    if (band >= this.opened) this.heap.add(item, key);
    else if (!this.bands[band]?.push(item)) this.bands[band] = [item];
  }

  /** Takes out the item with the greatest key; NONE when there is none. */
  pop(): number {
    const { keys, heap } = this;
    for (;;) {
      while (heap.size === 0 && this.opened > 0) this.open(--this.opened);
      if (heap.size === 0) return NONE;
      const { topItem, topKey } = heap;
      heap.removeTop();
      if (keys[topItem] !== topKey) continue;
      this.remove(topItem);
      return topItem;
    }
  }

  private open(band: number): void {
    const { keys, heap } = this;
    const items = this.bands[band];
    if (!items) return;
    this.bands[band] = undefined;
    for (let i = 0; i < items.length; i++) {
      const key = keys[items[i]];
      if (key > 0 && bandOf(key) === band) heap.add(items[i], key);
    }
  }
}
