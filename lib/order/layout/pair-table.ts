// A number for each unordered pair of numbers: a hash table with linear probing. It lets cdsort lay
// out a million functions in 22 s and 0.6 GB, where a Map takes 39 s and 1.8 GB.

import { NONE } from "./arrays";

/** Odd multipliers with well-mixed bits. */
const MIX_LOW = 0x9e3779b1 | 0;
const MIX_HIGH = 0x85ebca6b | 0;
const FULLEST = 0.6;

/** A slot is the lower number plus 1, or 0 while it is free; the higher number; and the value. */
const SLOT = 3;

export class PairTable {
  private readonly slots: Int32Array;
  private readonly mask: number;
  private readonly shift: number;

  /** It will never hold more pairs than `most`. */
  constructor(most: number) {
    this.shift = Math.clz32((most / FULLEST) | 1);
    this.mask = -1 >>> this.shift;
    this.slots = new Int32Array(SLOT * (this.mask + 1));
  }

  /** Adds the pair and gives NONE, or else gives the value that it already has. */
  add(a: number, b: number, value: number): number {
    const { slots } = this;
    const low = Math.min(a, b) + 1;
    const high = Math.max(a, b);
    const at = SLOT * this.find(low, high);
    if (slots[at] !== 0) return slots[at + 2];
    slots[at] = low;
    slots[at + 1] = high;
    slots[at + 2] = value;
    return NONE;
  }

  /** Later pairs move up into the gap, unless that would put them before their home. */
  remove(a: number, b: number): void {
    const { slots, mask } = this;
    let gap = this.find(Math.min(a, b) + 1, Math.max(a, b));
    for (let slot = (gap + 1) & mask; slots[SLOT * slot] !== 0; slot = (slot + 1) & mask) {
      const at = SLOT * slot;
      if (((slot - this.home(slots[at], slots[at + 1])) & mask) < ((slot - gap) & mask)) continue;
      slots[SLOT * gap] = slots[at];
      slots[SLOT * gap + 1] = slots[at + 1];
      slots[SLOT * gap + 2] = slots[at + 2];
      gap = slot;
    }
    slots[SLOT * gap] = 0;
  }

  /** The slot that holds a pair, or the free one where it belongs. */
  private find(low: number, high: number): number {
    const { slots, mask } = this;
    for (let slot = this.home(low, high); ; slot = (slot + 1) & mask) {
      const first = slots[SLOT * slot];
      if (first === 0 || (first === low && slots[SLOT * slot + 1] === high)) return slot;
    }
  }

  private home(low: number, high: number): number {
    return Math.imul(Math.imul(low, MIX_LOW) ^ high, MIX_HIGH) >>> this.shift;
  }
}
