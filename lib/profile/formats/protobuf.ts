// As much of the protocol buffer wire format as pprof needs, from protobuf.dev's "Encoding". A
// message is a run of fields, each a key of `number * 8 + wire type` and then a value.

import { viewOf } from "../../support/bytes";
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
  private inner: Message | undefined;

  constructor(
    private readonly bytes: Buffer,
    private at = 0,
    private end = bytes.length,
    private readonly view = viewOf(bytes),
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
    else length = this.unpack(into, length);
    if (length > into.length)
      throw new Expected(`at most ${into.length} numbers in a list`, this.start);
    return length;
  }

  /** One object serves each inner message in turn. */
  message(): Message {
    this.expectBytes();
    this.inner ??= new Message(this.bytes, 0, 0, this.view);
    this.inner.at = this.start;
    this.inner.end = this.at;
    return this.inner;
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

  /** Numbers of up to four bytes are read with no branch on their length, which is hard to predict. */
  private unpack(into: Float64Array, count: number): number {
    this.expectBytes();
    const { view, at: end } = this;
    const lastWord = this.bytes.length - 4;
    let length = count;
    for (let at = this.start; at < end && length <= into.length; ) {
      const word = at <= lastWord ? view.getInt32(at, true) : -1;
      const stops = ~word & 0x80808080;
      const stop = stops & -stops;
      const next = at + 4 - (Math.clz32(stop) >> 3);
      if (stops === 0 || next > end) {
        const rest = new Message(this.bytes, at, end, view);
        into[length++] = rest.varint();
        at = rest.at;
        continue;
      }
      const own = word & (stop - 1);
      into[length++] =
        (own & 0x7f) | ((own >> 1) & 0x3f80) | ((own >> 2) & 0x1fc000) | ((own >> 3) & 0xfe00000);
      at = next;
    }
    return length;
  }

  private varint(): number {
    return this.at < this.end && this.bytes[this.at] < 0x80
      ? this.bytes[this.at++]
      : this.longVarint();
  }

  private longVarint(): number {
    const last = Math.min(this.end, this.at + LONGEST_VARINT);
    for (let value = 0, scale = 1; this.at < last; scale *= 128) {
      const byte = this.bytes[this.at++];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new Expected("the rest of a number", this.at);
  }
}
