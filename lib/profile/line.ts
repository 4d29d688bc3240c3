// A line of a profile, as UTF-8 bytes. Most lines are numbers and names that were seen before, and
// making a string of each would cost more than all the rest of reading it.

import { viewOf } from "../support/bytes";

const TAB = 0x09;
const SPACE = 0x20;
const ZERO = 0x30;
const NINE = 0x39;
const A = 0x61;
const F = 0x66;
const LOWER_CASE = 0x20;
const FIRST_NON_ASCII = 0x80;
/** As many as a 64-bit count has. */
const MOST_DIGITS = 20;

export function isSpace(byte: number): boolean {
  return byte === SPACE || byte === TAB;
}

export function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= NINE;
}

/** NaN if it is not one. */
export function hexDigit(byte: number): number {
  if (isDigit(byte)) return byte - ZERO;
  const letter = byte | LOWER_CASE;
  return letter >= A && letter <= F ? letter - A + 10 : Number.NaN;
}

/** One object serves every line of a file in turn; `copy` gives one to keep. */
export class Line {
  bytes: Buffer = Buffer.alloc(0);
  view: DataView = viewOf(this.bytes);
  /** The line as written, without its ending. */
  rawStart = 0;
  rawEnd = 0;
  /** The line without the white space around it. */
  start = 0;
  end = 0;
  number = 0;

  /** Moves on to the next line, which lies in `bytes`. */
  advance(start: number, end: number): void {
    this.number++;
    this.rawStart = start;
    this.rawEnd = end;
    this.end = end;
    this.start = this.skipSpaces(start);
    this.end = this.skipSpacesBack(end);
    if (this.start === this.end) return;
    if ((this.bytes[this.start] | this.bytes[this.end - 1]) >= FIRST_NON_ASCII) this.trimUnicode();
  }

  /** Notes that this many more lines have been read, and where the ending of the last one is. */
  pass(lines: number, end: number): void {
    this.number += lines;
    this.rawEnd = end;
  }

  copy(): Line {
    return Object.assign(new Line(), this);
  }

  text(from = this.start, to = this.end): string {
    return this.bytes.toString("utf8", from, to);
  }

  startsWith(prefix: Buffer): boolean {
    if (prefix.length > this.end - this.start) return false;
    for (let i = 0; i < prefix.length; i++)
      if (this.bytes[this.start + i] !== prefix[i]) return false;
    return true;
  }

  /** Where a byte next occurs before `to`; `to` if it does not. */
  find(byte: number, from: number, to: number): number {
    const { bytes, view } = this;
    const pattern = byte * 0x01010101;
    let at = from;
    // Four bytes at a time. The test is for a zero byte, from Warren's "Hacker's Delight".
    for (; at + 4 <= to; at += 4) {
      const word = view.getInt32(at, true) ^ pattern;
      if ((word - 0x01010101) & ~word & 0x80808080) break;
    }
    while (at < to && bytes[at] !== byte) at++;
    return at;
  }

  skipSpaces(from: number): number {
    let at = from;
    while (at < this.end && isSpace(this.bytes[at])) at++;
    return at;
  }

  skipSpacesBack(from: number): number {
    let at = from;
    while (at > this.start && isSpace(this.bytes[at - 1])) at--;
    return at;
  }

  skipDigits(from: number): number {
    let at = from;
    while (at < this.end && isDigit(this.bytes[at])) at++;
    return at;
  }

  /** The end of the field at `from`. Fields are parted by white space. */
  fieldEnd(from: number): number {
    const { bytes, view, end } = this;
    let at = from;
    // Four bytes at a time, while none of them is a space or less.
    for (; at + 4 <= end; at += 4) {
      const word = view.getInt32(at, true);
      if ((word - 0x21212121) & ~word & 0x80808080) break;
    }
    while (at < end && !isSpace(bytes[at])) at++;
    return at;
  }

  /** The start of the field that ends at `to`. */
  fieldStart(to: number): number {
    let at = to;
    while (at > this.start && !isSpace(this.bytes[at - 1])) at--;
    return at;
  }

  /** The value of some digits; -1 if they are anything else. */
  count(from: number, to: number, base = 10): number {
    if (from >= to || to - from > MOST_DIGITS) return -1;
    let value = 0;
    for (let at = from; at < to; at++) {
      const digit = hexDigit(this.bytes[at]);
      if (!(digit < base)) return -1;
      value = value * base + digit;
    }
    return value;
  }

  /** Drops no-break spaces and their like, and the byte-order marks that joining files leaves. */
  private trimUnicode(): void {
    const text = this.text();
    const rest = text.trimStart();
    this.start += Buffer.byteLength(text.slice(0, text.length - rest.length));
    this.end -= Buffer.byteLength(rest.slice(rest.trimEnd().length));
  }
}
