// Sums calls by caller and callee. An open-addressing hash table in typed arrays: a profile of
// stacks looks up a pair for every frame, and a Map would allocate a key each time.

import type { Calls } from "./profile";

const FIRST_CAPACITY = 1024;
/** Odd constants with well-mixed bits, from the golden ratio and from MurmurHash3. */
const [MIX_FROM, MIX_TO] = [0x9e3779b1, 0x85ebca6b];
const LARGEST_OFFSET = 2 ** 31 - 1;

// The fields of a row. LOCATED counts the calls whose site is known.
const [FROM, TO, COUNT, LOCATED, OFFSET_SUM, ROW] = [0, 1, 2, 3, 4, 5];

export class CallTable {
  size = 0;
  /** In the order first seen. */
  private rows = new Float64Array(FIRST_CAPACITY * ROW);
  /** A row's number plus one, or 0. At most half full. */
  private slots = new Uint32Array(FIRST_CAPACITY * 2);

  add(from: number, to: number, count: number, offset: number): void {
    if (this.size * ROW === this.rows.length) this.grow();
    const { rows, slots } = this;
    const slot = this.find(from, to);
    if (slots[slot] === 0) {
      rows[this.size * ROW + FROM] = from;
      rows[this.size * ROW + TO] = to;
      slots[slot] = ++this.size;
    }
    const row = (slots[slot] - 1) * ROW;
    rows[row + COUNT] += count;
    if (offset < 0 || offset > LARGEST_OFFSET) return;
    rows[row + LOCATED] += count;
    rows[row + OFFSET_SUM] += offset * count;
  }

  build(): Calls {
    const { rows, size } = this;
    const calls = {
      from: new Uint32Array(size),
      to: new Uint32Array(size),
      count: new Float64Array(size),
      offset: new Int32Array(size),
    };
    for (let i = 0, row = 0; i < size; i++, row += ROW) {
      calls.from[i] = rows[row + FROM];
      calls.to[i] = rows[row + TO];
      calls.count[i] = rows[row + COUNT];
      calls.offset[i] = rows[row + LOCATED] ? rows[row + OFFSET_SUM] / rows[row + LOCATED] : -1;
    }
    return calls;
  }

  /** The slot that holds a pair, or the free one where it belongs. */
  private find(from: number, to: number): number {
    const { rows, slots } = this;
    const mask = slots.length - 1;
    const hash = Math.imul(Math.imul(from, MIX_FROM) ^ to, MIX_TO);
    for (let slot = hash >>> Math.clz32(mask); ; slot = (slot + 1) & mask) {
      const row = (slots[slot] - 1) * ROW;
      if (row < 0 || (rows[row + FROM] === from && rows[row + TO] === to)) return slot;
    }
  }

  private grow(): void {
    const rows = new Float64Array(this.rows.length * 2);
    rows.set(this.rows);
    this.rows = rows;
    this.slots = new Uint32Array(this.slots.length * 2);
    for (let i = 0; i < this.size; i++) {
      this.slots[this.find(rows[i * ROW + FROM], rows[i * ROW + TO])] = i + 1;
    }
  }
}
