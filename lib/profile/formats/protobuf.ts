// As much of the protocol buffer wire format as pprof needs, from protobuf.dev's "Encoding". A
// message is a run of fields, each a key of `number * 8 + wire type` and then a value.

import { Expected } from "../format";

export const VARINT = 0;
export const LENGTH_DELIMITED = 2;
const FIXED_SIZES: Readonly<Record<number, number>> = { 1: 8, 5: 4 };
const LONGEST_VARINT = 10;

/** Steps through the fields of one message. Numbers above 2^53 are rounded. */
export class Message {
  /** Of the current field. */
  number = 0;
  wireType = 0;
  private value = 0;
  private start = 0;

  constructor(
    private readonly bytes: Buffer,
    private at = 0,
    private readonly end = bytes.length,
  ) {}

  /** Moves to the next field; false after the last. */
  next(): boolean {
    if (this.at >= this.end) return false;
    const key = this.varint();
    this.number = key >>> 3;
    this.wireType = key & 7;
    if (this.wireType === VARINT) {
      this.value = this.varint();
      return true;
    }
    const length = this.wireType === LENGTH_DELIMITED ? this.varint() : FIXED_SIZES[this.wireType];
    if (length === undefined) throw new Expected("a field of a known wire type", this.at);
    if (this.at + length > this.end) throw new Expected(`a field of ${length} bytes`, this.at);
    this.start = this.at;
    this.at += length;
    return true;
  }

  integer(): number {
    if (this.wireType !== VARINT) throw new Expected("a number", this.start);
    return this.value;
  }

  /**
   * Appends a repeated field, which may come one number at a time or packed, to the `count` numbers
   * that `into` has. Returns the new count.
   */
  integers(into: Float64Array, count: number): number {
    let length = count;
    if (this.wireType === VARINT) into[length++] = this.value;
    else {
      const packed = this.message();
      while (packed.at < packed.end && length <= into.length) into[length++] = packed.varint();
    }
    if (length > into.length)
      throw new Expected(`at most ${into.length} numbers in a list`, this.start);
    return length;
  }

  message(): Message {
    this.expectBytes();
    return new Message(this.bytes, this.start, this.at);
  }

  text(): string {
    this.expectBytes();
    return this.bytes.toString("utf8", this.start, this.at);
  }

  /** The numbers of a small nested message, by field, with 0 for those left out. */
  record(fields: number): number[] {
    const values: number[] = new Array(fields + 1).fill(0);
    for (const inner = this.message(); inner.next(); ) {
      if (inner.number <= fields) values[inner.number] = inner.integer();
    }
    return values;
  }

  private expectBytes(): void {
    if (this.wireType !== LENGTH_DELIMITED) throw new Expected("a message or a string", this.at);
  }

  /** Nearly all numbers are short, and those can do without floating point. */
  private varint(): number {
    const { bytes, at } = this;
    if (at + 3 > this.end) return this.anyVarint();
    const first = bytes[at];
    const length = first < 0x80 ? 1 : bytes[at + 1] < 0x80 ? 2 : 3;
    if (length === 3 && bytes[at + 2] >= 0x80) return this.anyVarint();
    this.at = at + length;
    const all = (first & 0x7f) | ((bytes[at + 1] & 0x7f) << 7) | (bytes[at + 2] << 14);
    return all & ((1 << (7 * length)) - 1);
  }

  private anyVarint(): number {
    const last = Math.min(this.end, this.at + LONGEST_VARINT);
    for (let value = 0, scale = 1; this.at < last; scale *= 128) {
      const byte = this.bytes[this.at++];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new Expected("the rest of a number", this.at);
  }
}
