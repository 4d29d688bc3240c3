// The lines of numbers that make up nearly all of a callgrind file: one subposition for each entry
// of `positions:`, then up to one cost for each entry of `events:`. A subposition is a number, a
// step from the line before, or `*` for no step. Scanned by hand, since there are millions.
//
//   0x1139 12 3 1      +4 * 20      -16 +2

import { Expected } from "../../format";
import { hexDigit, isDigit, type Line } from "../../line";

const TAB = 0x09;
const LINE_FEED = 0x0a;
const SPACE = 0x20;
const STAR = 0x2a;
const PLUS = 0x2b;
const MINUS = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const X = 0x78;
const LARGEST = 2 ** 64;
/** So many always fit a small integer. */
const FEW_DIGITS = 9;

export function startsCostLine(code: number): boolean {
  return (code >= ZERO && code <= NINE) || code === PLUS || code === MINUS || code === STAR;
}

export class CostScanner {
  /** How many subpositions a line has, and whether the first is an instruction's address. */
  positions = 1;
  hasAddresses = false;
  /** How many costs a line may have, and which of them stands for time. */
  events = 0;
  timeEvent = 0;

  /** Of the last line scanned. */
  address = -0;
  time = -0;
  /** Of `scanNumber`. */
  number = 0;

  scan(line: Line): void {
    const { positions, events } = this;
    if (events === 0) throw new Expected("an 'events:' line before the first cost");
    this.time = 0;
    const fields = this.fields(line, line.start, positions, positions + this.timeEvent);
    if (fields < positions) throw new Expected(`${positions} positions`);
    if (fields > positions + events)
      throw new Expected(`at most ${events} cost(s), one for each event`);
  }

  /** Reads `<count> <target position>` from `start`, and returns the count. */
  callCount(line: Line, start: number): number {
    const from = line.skipSpaces(start);
    const to = line.skipDigits(from);
    const count = line.count(from, to);
    if (count < 0 || (to < line.end && line.skipSpaces(to) === to))
      throw new Expected("a count of calls");
    // The target does not move the position that later steps start from.
    const address = this.address;
    this.fields(line, line.skipSpaces(to), line.end, -1);
    this.address = address;
    return count;
  }

  /**
   * `scan`, for a line as Callgrind writes most: decimal, with single spaces. Returns where its line
   * feed is, which must be somewhere in `bytes`; or -1, with `address` as it was, for any other.
   */
  scanPlain(bytes: Buffer, start: number): number {
    const { positions } = this;
    const timeField = positions + this.timeEvent;
    let address = this.address;
    let time = 0;
    let field = 0;
    let at = start;
    for (let byte = bytes[at]; byte !== LINE_FEED; field++) {
      const mark = byte < ZERO && field < positions ? byte : 0;
      if (mark !== 0) byte = bytes[++at];
      const digits = at;
      // Floating-point from the start, or V8 compiles this again at the first large cost.
      let value = -0;
      for (; byte >= ZERO && byte <= NINE; byte = bytes[++at]) value = value * 10 + (byte - ZERO);
      const isNumber = at > digits && (mark === 0 || mark === PLUS || mark === MINUS);
      if (!(isNumber || (at === digits && mark === STAR)) || value > LARGEST) return -1;
      if (field === timeField) time = value;
      else if (field === 0)
        address = mark === 0 ? value : address + (mark === MINUS ? -value : value);
      if (byte === SPACE) byte = bytes[++at];
      else if (byte !== LINE_FEED) return -1;
    }
    if (field < positions || field > positions + this.events) return -1;
    this.address = address;
    this.time = time;
    return at;
  }

  /** `callCount` in the manner of `scanPlain`. The count is in `number`. */
  scanPlainCall(bytes: Buffer, start: number): number {
    const { address } = this;
    const space = this.scanNumber(bytes, start);
    const end = space >= 0 && bytes[space] === SPACE ? this.scanPlain(bytes, space + 1) : -1;
    this.address = address;
    return end;
  }

  /** Returns where a few digits end; -1 if there are none, or many. */
  scanNumber(bytes: Buffer, start: number): number {
    let value = 0;
    let at = start;
    for (; at < start + FEW_DIGITS && isDigit(bytes[at]); at++)
      value = value * 10 + bytes[at] - ZERO;
    this.number = value;
    return at === start || isDigit(bytes[at]) ? -1 : at;
  }

  /** Sets `address` from the first field and `time` from another, and returns how many there are. */
  private fields(
    { bytes, end }: Line,
    start: number,
    positions: number,
    timeField: number,
  ): number {
    let field = 0;
    for (let at = start; at < end; field++) {
      const isPosition = field < positions;
      const first = bytes[at];
      const isStep = isPosition && (first === PLUS || first === MINUS);
      // Cachegrind's format, which this one extends, allows a dot for a cost of zero.
      const isBlank = first === (isPosition ? STAR : DOT);
      if (isStep || isBlank) at++;
      const digits = at;
      let value = 0;
      let byte = at < end ? bytes[at] : SPACE;
      for (; byte >= ZERO && byte <= NINE; byte = ++at < end ? bytes[at] : SPACE) {
        value = value * 10 + (byte - ZERO);
      }
      if (byte === X && value === 0 && at === digits + 1 && at + 1 < end) {
        for (byte = bytes[++at]; byte > SPACE; byte = ++at < end ? bytes[at] : SPACE) {
          value = value * 16 + hexDigit(byte);
        }
      }
      if ((at === digits) !== isBlank || (byte !== SPACE && byte !== TAB) || !(value <= LARGEST)) {
        throw new Expected(isPosition ? "a position" : "a cost, as a whole number");
      }
      if (field === timeField) this.time = value;
      else if (field === 0 && (isStep || isBlank)) this.address += first === MINUS ? -value : value;
      else if (field === 0) this.address = value;
      do at++;
      while (at < end && (bytes[at] === SPACE || bytes[at] === TAB));
    }
    return field;
  }
}
