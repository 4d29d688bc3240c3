// The lines of numbers that make up nearly all of a callgrind file: one subposition for each entry
// of `positions:`, then up to one cost for each entry of `events:`. A subposition is a number, a
// step from the line before, or `*` for no step. Scanned by hand, since there are millions.
//
//   0x1139 12 3 1      +4 * 20      -16 +2

import { hexDigit, isDigit } from "../../line";

const TAB = 0x09;
const LINE_FEED = 0x0a;
const RETURN = 0x0d;
const SPACE = 0x20;
const STAR = 0x2a;
const PLUS = 0x2b;
const MINUS = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const X = 0x78;
const LARGEST = 2 ** 64;

/** In place of where a line ends, if it is not what was looked for. */
export const ODD = -1;

export function startsCostLine(code: number): boolean {
  return isDigit(code) || code === PLUS || code === MINUS || code === STAR;
}

/** Each method reads on from `start`, and needs a line ending somewhere after it in `bytes`. */
export class CostScanner {
  /** How many subpositions a line has, and whether the first is an instruction's address. */
  positions = 1;
  hasAddresses = false;
  /** How many costs a line may have, and which of them stands for time. */
  events = 0;
  timeEvent = 0;

  /** Of the last line of costs. */
  address = 0;
  time = 0;
  /** Of the last call or jump. */
  target = 0;
  /** Of `scanNumber`. */
  number = 0;

  /** A line of costs. Returns where it ends. */
  scan(bytes: Buffer, start: number): number {
    const end = this.scanFields(bytes, start, this.positions, this.positions + this.events);
    if (end !== ODD) this.address = this.target;
    return end;
  }

  /** Where a call or a jump leads, which later steps do not start from. Writers differ in how much they give. */
  scanTarget(bytes: Buffer, start: number): number {
    return this.scanFields(bytes, start, 0, this.positions + this.events + 1);
  }

  /** Returns where some digits end. */
  scanNumber(bytes: Buffer, start: number): number {
    let value = 0;
    let at = start;
    for (; isDigit(bytes[at]); at++) value = value * 10 + (bytes[at] - ZERO);
    this.number = value;
    return at === start || value > LARGEST ? ODD : at;
  }

  /** Sets `target` from the first field, and `time`. */
  private scanFields(bytes: Buffer, start: number, fewest: number, most: number): number {
    const timeField = this.positions + this.timeEvent;
    let place = this.address;
    let time = 0;
    let field = 0;
    let at = start;
    let byte = bytes[at];
    for (; byte !== LINE_FEED && byte !== RETURN; field++) {
      const mark = byte < ZERO ? byte : 0;
      if (mark !== 0) byte = bytes[++at];
      const digits = at;
      let value = 0;
      for (; byte >= ZERO && byte <= NINE; byte = bytes[++at]) value = value * 10 + (byte - ZERO);
      // Cachegrind's format, which this one extends, allows a dot for a cost of zero.
      const isWellMarked =
        at > digits ? mark === 0 || mark === PLUS || mark === MINUS : mark === STAR || mark === DOT;
      if (byte > SPACE) {
        const rest = at;
        while (byte > SPACE) byte = bytes[++at];
        value = unusualNumber(bytes, digits, rest, at, field >= this.positions);
      }
      if (!isWellMarked || !(value <= LARGEST)) return ODD;
      if (field === timeField) {
        // Other costs may be below zero, as when memory is freed.
        if (mark !== 0 && mark !== DOT) return ODD;
        time = value;
      } else if (field === 0)
        place = mark === 0 ? value : place + (mark === MINUS ? -value : value);
      while (byte === SPACE || byte === TAB) byte = bytes[++at];
    }
    if (field < fewest || field > most) return ODD;
    this.target = place;
    this.time = time;
    return at;
  }
}

/** A number whose decimal digits stop at `rest`: hexadecimal, or a cost with a fraction. Else NaN. */
function unusualNumber(
  bytes: Buffer,
  start: number,
  rest: number,
  end: number,
  isCost: boolean,
): number {
  if (bytes[rest] !== X) {
    const text = bytes.toString("latin1", start, end);
    return isCost && /^\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i.test(text) ? Number(text) : Number.NaN;
  }
  let value = bytes[start] === ZERO && rest === start + 1 && rest + 1 < end ? 0 : Number.NaN;
  for (let at = rest + 1; at < end; at++) value = value * 16 + hexDigit(bytes[at]);
  return value;
}
