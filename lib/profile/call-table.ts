// Sums calls by caller and callee. An open-addressing hash table in one block of memory: a profile
// of stacks looks up a pair for every frame, and a Map would allocate a key each time.

import type { Calls } from "./profile";

const FIRST_SLOTS = 8192;
const FULLEST = 0.75;
/** Odd constants with well-mixed bits, from the golden ratio and from MurmurHash3. */
const MIX_FROM = 0x9e3779b1;
const MIX_TO = 0x85ebca6b;
const LARGEST_OFFSET = 2 ** 31 - 1;

/** A slot is two 32-bit functions and a 64-bit count. It is free while the functions are equal. */
const SLOT_BYTES = 16;

export class CallTable {
  size = 0;
  private pairs: Int32Array;
  private counts: Float64Array;
  /** For each slot: the calls whose site is known, and the sum of their offsets. */
  private sites: Float64Array;
  /** Slots, in the order first seen. */
  private order: Int32Array;

  constructor(expectedPairs = 0) {
    const slots = Math.max(FIRST_SLOTS, 2 ** Math.ceil(Math.log2((expectedPairs + 1) / FULLEST)));
    this.pairs = new Int32Array((slots * SLOT_BYTES) / 4);
    this.counts = new Float64Array(this.pairs.buffer);
    this.sites = new Float64Array(slots * 2);
    this.order = new Int32Array(slots * FULLEST);
  }

  /** `from` and `to` differ. */
  add(from: number, to: number, count: number, offset: number): void {
    const { pairs } = this;
    const slot = this.find(from, to);
    this.counts[slot * 2 + 1] += count;
    if (offset >= 0 && offset <= LARGEST_OFFSET) {
      this.sites[slot * 2] += count;
      this.sites[slot * 2 + 1] += offset * count;
    }
    if (pairs[slot * 4] !== pairs[slot * 4 + 1]) return;
    pairs[slot * 4] = from;
    pairs[slot * 4 + 1] = to;
    this.order[this.size++] = slot;
    if (this.size === this.order.length) this.grow();
  }

  build(): Calls {
    const { pairs, counts, sites, size } = this;
    const calls = {
      from: new Uint32Array(size),
      to: new Uint32Array(size),
      count: new Float64Array(size),
      offset: new Int32Array(size),
    };
    for (let i = 0; i < size; i++) {
      const slot = this.order[i];
      calls.from[i] = pairs[slot * 4];
      calls.to[i] = pairs[slot * 4 + 1];
      calls.count[i] = counts[slot * 2 + 1];
      calls.offset[i] = sites[slot * 2] ? sites[slot * 2 + 1] / sites[slot * 2] : -1;
    }
    return calls;
  }

  /** The slot that holds a pair, or the free one where it belongs. */
  private find(from: number, to: number): number {
    const { pairs } = this;
    const mask = (pairs.length >> 2) - 1;
    const hash = Math.imul(Math.imul(from, MIX_FROM) ^ to, MIX_TO);
    for (let slot = hash >>> Math.clz32(mask); ; slot = (slot + 1) & mask) {
      const caller = pairs[slot * 4];
      const callee = pairs[slot * 4 + 1];
      if ((caller === from && callee === to) || caller === callee) return slot;
    }
  }

  private grow(): void {
    const { pairs, counts, sites, order } = this;
    this.pairs = new Int32Array(pairs.length * 2);
    this.counts = new Float64Array(this.pairs.buffer);
    this.sites = new Float64Array(sites.length * 2);
    this.order = new Int32Array(order.length * 2);
    for (let i = 0; i < order.length; i++) {
      const old = order[i];
      const slot = this.find(pairs[old * 4], pairs[old * 4 + 1]);
      this.pairs[slot * 4] = pairs[old * 4];
      this.pairs[slot * 4 + 1] = pairs[old * 4 + 1];
      this.counts[slot * 2 + 1] = counts[old * 2 + 1];
      this.sites[slot * 2] = sites[old * 2];
      this.sites[slot * 2 + 1] = sites[old * 2 + 1];
      this.order[i] = slot;
    }
  }
}
