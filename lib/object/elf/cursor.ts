// Reads the little-endian numbers of DWARF and of unwind tables.

import { TsreorderError } from "../../support/errors";

/** A table of an object holds what it should not, or what its reader does not know. */
export class BadTable extends Error {}

/** Whether a reader has found fault with its input. No other error shows that a file is damaged. */
export function isBadInput(error: unknown): error is Error {
  return error instanceof BadTable || (error instanceof TsreorderError && error.code === "BAD_ELF");
}

export class Cursor {
  constructor(
    readonly bytes: Buffer,
    public at = 0,
    readonly end = bytes.length,
  ) {
    if (!(at >= 0 && at <= end && end <= bytes.length)) throw new BadTable("no such place");
  }

  get isDone(): boolean {
    return this.at >= this.end;
  }

  /** Returns where it was. */
  skip(length: number): number {
    if (!(length >= 0 && this.at + length <= this.end)) throw new BadTable("cut short");
    this.at += length;
    return this.at - length;
  }

  u8(): number {
    return this.bytes[this.skip(1)];
  }

  /** Of 1 to 8 bytes. Above 2^53 it is rounded. */
  unsigned(width: number): number {
    const at = this.skip(width);
    return width === 8 ? Number(this.bytes.readBigUInt64LE(at)) : this.bytes.readUIntLE(at, width);
  }

  uleb(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.u8();
      if (byte & 0x7f) value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }

  sleb(): number {
    const start = this.at;
    const value = this.uleb();
    return this.bytes[this.at - 1] & 0x40 ? value - 128 ** (this.at - start) : value;
  }

  text(): string {
    const start = this.skip(this.bytes.indexOf(0, this.at) + 1 - this.at || -1);
    return this.bytes.toString("latin1", start, this.at - 1);
  }

  /** The next `length` bytes, as a cursor of their own. */
  part(length: number): Cursor {
    return new Cursor(this.bytes, this.skip(length), this.at);
  }
}
