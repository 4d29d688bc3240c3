// Remembers what a piece of a line was parsed into, by its bytes. A profile names the same few
// thousand places millions of times, so each format parses a piece once, as plain text, and meets
// it here after that. Only speed depends on this: a piece that is forgotten is parsed again.
// With a Map of strings instead, folded stacks take 70% longer to read.

import { viewOf } from "../support/bytes";
import type { Line } from "./line";

const FIRST_SLOTS = 2 ** 10;
const FIRST_KEY_BYTES = 2 ** 14;
/** Past either of these, everything is forgotten, which bounds the memory. */
const MOST_SLOTS = 2 ** 20;
const MOST_KEY_BYTES = 2 ** 26;
/** A look-up gives up after this many slots, which bounds the time. */
const MOST_PROBES = 32;
/** An odd constant with well-mixed bits, from the golden ratio. */
const MIX = 0x9e3779b1;

// The fields of a slot. It is free while VALUE, an index plus one, is 0.
const HASH = 0;
const KEY = 1;
const LENGTH = 2;
const VALUE = 3;
const SLOT = 4;

function hashOf({ bytes, view }: Line, from: number, to: number): number {
  let hash = to - from;
  let at = from;
  for (; at + 4 <= to; at += 4) {
    hash = Math.imul(hash ^ view.getInt32(at, true), MIX);
    hash ^= hash >>> 15;
  }
  for (; at < to; at++) hash = Math.imul(hash ^ bytes[at], MIX);
  return hash ^ (hash >>> 15);
}

export class Memo<T> {
  private slots = new Int32Array(FIRST_SLOTS * SLOT);
  private keys = Buffer.alloc(FIRST_KEY_BYTES);
  private keyView = viewOf(this.keys);
  private keysEnd = 0;
  private values: T[] = [];

  constructor(private readonly parse: (text: string) => T) {}

  get(line: Line, from: number, to: number): T {
    const { slots } = this;
    const hash = hashOf(line, from, to);
    const mask = slots.length - 1;
    for (let probe = 0; probe < MOST_PROBES; probe++) {
      const slot = ((hash + probe) << 2) & mask;
      if (slots[slot + VALUE] === 0) return this.add(slot, hash, line, from, to);
      const isAlike = slots[slot + HASH] === hash && slots[slot + LENGTH] === to - from;
      if (isAlike && this.isKey(slots[slot + KEY], line, from, to)) {
        return this.values[slots[slot + VALUE] - 1];
      }
    }
    return this.parse(line.text(from, to));
  }

  private isKey(key: number, { bytes, view }: Line, from: number, to: number): boolean {
    const { keys, keyView } = this;
    const shift = key - from;
    let at = from;
    for (; at + 4 <= to; at += 4) {
      if (view.getInt32(at, true) !== keyView.getInt32(at + shift, true)) return false;
    }
    for (; at < to; at++) if (bytes[at] !== keys[at + shift]) return false;
    return true;
  }

  private add(slot: number, hash: number, line: Line, from: number, to: number): T {
    const value = this.parse(line.text(from, to));
    if (this.keysEnd + to - from > this.keys.length) {
      this.keys = Buffer.concat([this.keys], 2 * (this.keysEnd + to - from));
      this.keyView = viewOf(this.keys);
    }
    this.slots[slot + HASH] = hash;
    this.slots[slot + KEY] = this.keysEnd;
    this.slots[slot + LENGTH] = to - from;
    this.slots[slot + VALUE] = this.values.push(value);
    this.keysEnd += line.bytes.copy(this.keys, this.keysEnd, from, to);
    if (this.values.length * 2 > MOST_SLOTS || this.keysEnd > MOST_KEY_BYTES) this.forget();
    else if (this.values.length * 2 * SLOT > this.slots.length) this.grow();
    return value;
  }

  private forget(): void {
    this.slots.fill(0);
    this.keysEnd = 0;
    this.values = [];
  }

  private grow(): void {
    const old = this.slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - 1;
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from + VALUE] === 0) continue;
      let slot = (old[from + HASH] << 2) & mask;
      while (slots[slot + VALUE] !== 0) slot = (slot + SLOT) & mask;
      for (let field = 0; field < SLOT; field++) slots[slot + field] = old[from + field];
    }
    this.slots = slots;
  }
}
