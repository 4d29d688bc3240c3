// The values that a recorded profile is made of. docs/recording.md is the specification.

import { Expected } from "../../format";

/** The high bit catches 7-bit transfers, CR LF and LF converted line ends, and NUL tells git "binary". */
export const MAGIC: Buffer = Buffer.from("\x89TSR\r\n\0\n", "latin1");
/** The newest. A profile without blocks is still written as version 1, which older releases read. */
export const VERSION = 2;
export const VERSION_AT = MAGIC.length;
export const LENGTH_AT = VERSION_AT + 4;
export const HEADER_SIZE = LENGTH_AT + 4;

const MORE = 0x80;
/** Seven bits a byte hold any integer that a double does. */
const LONGEST_INTEGER = 8;
const DOUBLE_SIZE = 8;
/** Far above any sum of 64-bit counts, and low enough that no sum of amounts overflows. */
const LARGEST_AMOUNT = 2 ** 256;
/** Marks an amount that is not a whole number, or is too large to double. */
const DOUBLE_FOLLOWS = 1;

export class ByteWriter {
  private buffer = Buffer.alloc(0);
  private length = 0;

  integer(value: number): void {
    this.reserve(LONGEST_INTEGER);
    let rest = value;
    for (; rest >= MORE; rest = Math.floor(rest / MORE)) {
      this.buffer[this.length++] = (rest % MORE) + MORE;
    }
    this.buffer[this.length++] = rest;
  }

  amount(value: number): void {
    const whole = Number.isInteger(value) && Number.isSafeInteger(2 * value);
    this.integer(whole ? 2 * value : DOUBLE_FOLLOWS);
    if (whole) return;
    this.reserve(DOUBLE_SIZE);
    this.length = this.buffer.writeDoubleLE(value, this.length);
  }

  strings(values: readonly string[]): void {
    this.sized(Buffer.from(JSON.stringify(values)));
  }

  /** Their length, then the bytes. */
  sized(bytes: Buffer): void {
    this.integer(bytes.length);
    this.reserve(bytes.length);
    this.length += bytes.copy(this.buffer, this.length);
  }

  bytes(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  private reserve(size: number): void {
    if (this.length + size <= this.buffer.length) return;
    this.buffer = Buffer.concat([this.bytes()], 2 * (this.length + size));
  }
}

export class ByteReader {
  private at = 0;

  constructor(private readonly buffer: Buffer) {}

  get remaining(): number {
    return this.buffer.length - this.at;
  }

  integer(): number {
    const { buffer } = this;
    let value = 0;
    for (
      let scale = 1;
      this.at < buffer.length && scale <= Number.MAX_SAFE_INTEGER;
      scale *= MORE
    ) {
      const byte = buffer[this.at++];
      if (byte < MORE) return value + byte * scale;
      value += (byte - MORE) * scale;
    }
    throw new Expected("an integer");
  }

  below(limit: number, what: string): number {
    const value = this.integer();
    if (value >= limit) throw new Expected(what);
    return value;
  }

  /** How many items follow. Each takes at least a byte. */
  count(): number {
    return this.below(this.remaining, "a count of items that fit in the file");
  }

  amount(): number {
    const tag = this.integer();
    if (tag % 2 === 0) return tag / 2;
    const value = tag === DOUBLE_FOLLOWS ? this.take(DOUBLE_SIZE).readDoubleLE() : Number.NaN;
    if (!(value >= 0 && value <= LARGEST_AMOUNT)) throw new Expected("an amount");
    return value;
  }

  strings(): string[] {
    const json = this.take(this.integer()).toString();
    try {
      const values: unknown = JSON.parse(json);
      if (Array.isArray(values) && values.every((each) => typeof each === "string")) return values;
    } catch {
      // The same complaint serves.
    }
    throw new Expected("a list of strings");
  }

  take(size: number): Buffer {
    if (size > this.remaining) throw new Expected(`${size} more bytes`);
    this.at += size;
    return this.buffer.subarray(this.at - size, this.at);
  }
}
