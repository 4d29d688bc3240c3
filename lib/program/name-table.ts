// Numbers for symbol names. A large link has 20 MB of function names, few of which are ever looked
// at, and making strings of them would take longer than the linker takes to read its inputs. So a
// name is known by a 64-bit hash of its bytes; a collision would only misplace one function.

import { viewOf } from "../support/bytes";

const ODD_A = 0x9e3779b1 | 0;
const ODD_B = 0x85ebca6b | 0;
const ONES = 0x01010101;
const HIGH_BITS = 0x80808080 | 0;
const DOTS = 0x2e2e2e2e;
const ATS = 0x40404040;
/** A slot is the two halves of the hash, and the name's number plus 1. */
const SLOT = 3;

function hasZeroByte(word: number): number {
  return ((word - ONES) | 0) & ~word & HIGH_BITS;
}

export class NameTable {
  count = 0;
  /** Of the name that was last given as bytes: its length, and whether it has a `.` or an `@`. */
  length = 0;
  hasSuffix = false;

  private slots = new Int32Array(SLOT << 15);
  private scratch = Buffer.alloc(1 << 10);
  private scratchView = viewOf(this.scratch);

  /** The number of the name that starts at `start`, and ends at a NUL or with the view. */
  ofBytes(view: DataView, start: number): number {
    let a = 0;
    let b = 1;
    let marks = 0;
    let at = start;
    const end = view.byteLength;
    for (let isLast = false; !isLast; at += 4) {
      let word = at + 4 <= end ? view.getInt32(at, true) : 0;
      if (hasZeroByte(word)) {
        isLast = true;
        word = 0;
        let used = 0;
        for (; at + used < end && view.getUint8(at + used) !== 0; used++) {
          word |= view.getUint8(at + used) << (8 * used);
        }
        this.length = at + used - start;
      }
      marks |= hasZeroByte(word ^ DOTS) | hasZeroByte(word ^ ATS);
      a = Math.imul(a ^ word, ODD_A);
      a ^= a >>> 15;
      b = Math.imul((b + word) | 0, ODD_B);
      b ^= b >>> 13;
    }
    this.hasSuffix = marks !== 0;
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

  private intern(a: number, b: number): number {
    const at = find(this.slots, a, b);
    if (this.slots[at + 2] !== 0) return this.slots[at + 2] - 1;
    this.slots[at] = a;
    this.slots[at + 1] = b;
    this.slots[at + 2] = ++this.count;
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
