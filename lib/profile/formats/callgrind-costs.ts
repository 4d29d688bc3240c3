// The lines of numbers that make up nearly all of a callgrind file: one subposition for each entry
// of `positions:`, then up to one cost for each entry of `events:`. A subposition is a number, a
// step from the line before, or `*` for no step. Scanned by hand, since there are millions.
//
//   0x1139 12 3 1      +4 * 20      -16 +2

import { Expected } from "../format";

const [TAB, SPACE, STAR, PLUS, MINUS, DOT, ZERO, NINE, A, F, X] = Buffer.from("\t *+-.09afx");
const LOWER_CASE = 0x20;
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

  private text = "";
  private at = 0;

  scan(text: string): void {
    if (this.events === 0) throw new Expected("an 'events:' line before the first cost");
    this.text = text;
    this.at = 0;
    this.address = this.subposition();
    for (let i = 1; i < this.positions; i++) this.subposition();
    this.time = 0;
    for (let event = 0; this.at < text.length; event++) {
      if (event === this.events) throw new Expected(`at most ${event} cost(s), one for each event`);
      const cost = this.cost();
      if (event === this.timeEvent) this.time = cost;
    }
  }

  /** Reads `<count> <target position>` from `start`, and returns the count. */
  callCount(text: string, start: number): number {
    this.text = text;
    this.at = start;
    this.skipSpaces();
    const count = this.number("a count of calls");
    while (this.at < text.length) this.subposition();
    return count;
  }

  private subposition(): number {
    const code = this.text.charCodeAt(this.at);
    if (code === STAR) {
      this.at++;
      this.endField("a position");
      return this.address;
    }
    if (code !== PLUS && code !== MINUS) return this.number("a position");
    this.at++;
    const step = this.number("a position");
    return code === PLUS ? this.address + step : this.address - step;
  }

  private cost(): number {
    // Cachegrind's format, which this one extends, allows a dot for zero.
    if (this.text.charCodeAt(this.at) !== DOT) return this.number("a cost, as a whole number");
    this.at++;
    this.endField("a cost, as a whole number");
    return 0;
  }

  private number(what: string): number {
    const text = this.text;
    let at = this.at;
    const isHex = at + 2 < text.length && text.charCodeAt(at + 1) === X;
    if (isHex && text.charCodeAt(at) === ZERO) at += 2;
    const start = at;
    let value = 0;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code >= ZERO && code <= NINE) value = value * (isHex ? 16 : 10) + (code - ZERO);
      else if (!isHex || (code | LOWER_CASE) < A || (code | LOWER_CASE) > F) break;
      else value = value * 16 + ((code | LOWER_CASE) - A + 10);
    }
    if (at === start || value > LARGEST) throw new Expected(what);
    this.at = at;
    this.endField(what);
    return value;
  }

  private endField(what: string): void {
    const end = this.at;
    this.skipSpaces();
    if (this.at === end && end < this.text.length) throw new Expected(what);
  }

  private skipSpaces(): void {
    const text = this.text;
    let at = this.at;
    while (at < text.length && (text.charCodeAt(at) === SPACE || text.charCodeAt(at) === TAB)) at++;
    this.at = at;
  }
}
