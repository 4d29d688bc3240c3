// The lines of numbers that make up nearly all of a callgrind file: one subposition for each entry
// of `positions:`, then up to one cost for each entry of `events:`. A subposition is a number, a
// step from the line before, or `*` for no step. Scanned by hand, since there are millions.
//
//   0x1139 12 3 1      +4 * 20      -16 +2

import { Expected } from "../format";
import { hexDigit, type Line } from "../line";

const TAB = 0x09;
const SPACE = 0x20;
const STAR = 0x2a;
const PLUS = 0x2b;
const MINUS = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const X = 0x78;
const LARGEST = 2 ** 64;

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
  address = 0;
  time = 0;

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
