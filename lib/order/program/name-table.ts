// Numbers for symbol names. A large link has 20 MB of function names, few of which are ever looked
// at. So a name is known by a 64-bit hash of its bytes; a collision would only misplace one function.
// A Map of strings in place of this table costs a link of clang 0.4 s, or 4%.

import { viewOf } from "../../support/bytes";

const ODD_A = 0x9e3779b1 | 0;
const ODD_B = 0x85ebca6b | 0;
const ZERO_DIGITS = 0x30303030;
const HIGH_BITS = 0x80808080 | 0;
const ONES = 0x01010101;
const DOT = 0x2e;
const AT_SIGN = 0x40;
/** A slot is the two halves of the hash, and the name's number plus 1. */
const SLOT = 3;
const FIRST_SLOTS = 2 ** 11;

/** Of the bytes of a symbol, only NUL, `$` and `.` come before `0`. */
function hasLowByte(word: number): number {
  return ((word - ZERO_DIGITS) | 0) & ~word & HIGH_BITS;
}

/** It starts a symbol's version. */
function hasAtSign(word: number): number {
  const others = word ^ (AT_SIGN * ONES);
  return ((others - ONES) | 0) & ~others & HIGH_BITS;
}

export class NameTable {
  count = 0;
  /** Of the name that was last given as bytes: its length, and whether it has a `.` or an `@`. */
  length = 0;
  hasSuffix = false;

  private slots = new Int32Array(SLOT * FIRST_SLOTS);
  private scratch = Buffer.alloc(1 << 10);
  private scratchView = viewOf(this.scratch);

  /** The number of the name that starts at `start`, and ends at a NUL or with the view. */
  ofBytes(view: DataView, start: number): number {
    let a = 0;
    let b = 1;
    const end = view.byteLength;
    this.hasSuffix = false;
    this.length = -1;
    for (let at = start; this.length < 0; at += 4) {
      let word = at + 4 <= end ? view.getInt32(at, true) : 0;
      if (hasLowByte(word) | hasAtSign(word)) word = this.examine(view, start, at);
      a = Math.imul(a ^ word, ODD_A);
      a ^= a >>> 15;
      b = Math.imul((b + word) | 0, ODD_B);
      b ^= b >>> 13;
    }
    return this.intern(a, b);
  }

  ofText(text: string): number {
    const mostBytes = 3 * text.length + 1;
    if (mostBytes > this.scratch.length) {
      this.scratch = Buffer.alloc(2 * mostBytes);
      this.scratchView = viewOf(this.scratch);
    }
    this.scratch[this.scratch.write(text)] = 0;
    return this.ofBytes(this.scratchView, 0);
  }

  /** The four bytes at `at`, less any after the name's end. */
  private examine(view: DataView, start: number, at: number): number {
    let word = 0;
    for (let used = 0; used < 4; used++) {
      const byte = at + used < view.byteLength ? view.getUint8(at + used) : 0;
      if (byte === DOT || byte === AT_SIGN) this.hasSuffix = true;
      if (byte === 0) {
        this.length = at + used - start;
        break;
      }
      word |= byte << (8 * used);
    }
    return word;
  }

  private intern(a: number, b: number): number {
    const at = find(this.slots, a, b);
    if (this.slots[at + 2] !== 0) return this.slots[at + 2] - 1;
    this.slots[at] = a;
    this.slots[at + 1] = b;
    this.count++;
    this.slots[at + 2] = this.count;
    if (2 * SLOT * this.count > this.slots.length) this.grow();
    return this.count - 1;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Int32Array(4 * old.length);
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from + 2] === 0) continue;
      const to = find(this.slots, old[from], old[from + 1]);
      for (let part = 0; part < SLOT; part++) this.slots[to + part] = old[from + part];
    }
  }
}

function find(slots: Int32Array, a: number, b: number): number {
  const mask = slots.length / SLOT - 1;
  for (let slot = a & mask; ; slot = (slot + 1) & mask) {
    const at = slot * SLOT;
    if (slots[at + 2] === 0 || (slots[at] === a && slots[at + 1] === b)) return at;
  }
}
