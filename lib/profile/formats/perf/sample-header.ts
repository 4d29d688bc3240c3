// The line that opens a sample in `perf script`. Only its time and period differ from one sample to
// the next, so what comes before them and what comes after are each parsed once.
//
//   app 812 [001]   70.843607:   250000   cycles:  55f6b2a0c2cf parse+0xf (/bin/app)

import { isDigit, isSpace, type Line } from "../../line";
import { Memo } from "../../memo";
import { withoutTrailingFields } from "./extras";
import { binaryStart, type Place, parsePlace } from "./fields";

export interface SampleHeader {
  /** The command and the thread, as written. */
  readonly thread: string;
  /** In seconds; NaN when absent. */
  readonly time: number;
  /** How much the sample stands for; 1 when absent. */
  readonly period: number;
  readonly tail: Tail;
}

/**
 * What follows the period: where the sample struck; an event alone, which a stack may follow; a record
 * from --show-mmap-events and its like, which is no sample; or none of these.
 */
export type Tail = Place | "event" | "record" | "other";

const [COLON, DOT] = Buffer.from(":.");
/** Command, process, CPU and the like fit in this many bytes. */
const LONGEST_PREFIX = 160;
/** From the time's colon, a period ends after 11 columns, and a data address or a weight after 17. */
const WIDEST_PERIOD = 16;

const POWERS_OF_TEN = Float64Array.from({ length: LONGEST_PREFIX }, (_, power) => 10 ** power);

/** Up to the last number that is not a CPU's, in brackets. */
const THREAD = /^.*[\s/]\d+(?=\s|$)/;
/** The first word that ends in one colon. */
const EVENT = /(?:^|\s)(\S{0,200}[^\s:]):(?:\s|$)/;
/** A tracepoint, such as `sched:sched_switch`, is followed by text of its own. `cycles:uppp` is none. */
const TRACEPOINT = /^\w+:(?![ukhpGHIPSDWebR]+$)\w+$/;
/** Hexadecimal digits that have a name after them. perf pads an address to 16 columns. */
const PADDED_ADDRESS = /(?:^|\s\s)([0-9a-f]{4,16})\s(?=\S)|\s([0-9a-f]{15,16})\s(?=\S)/g;
const ANY_ADDRESS = /(?:^|\s)([0-9a-f]{4,16}|0(?= \[))(?=\s+\S)/g;
/** What follows other numbers: more numbers, a CPU, a data source, a date, a cgroup. */
const NO_NAME = /^\s*(?:[0-9a-f]+\s\s|-?\d[\da-f]*(?:[\s/]|$)|\[\d+\]|\||\d{4}-|\/)/;
/** With perf's default fields and --no-demangle, there is nothing to search for. */
const PLAIN_TAIL = /^\S+: +([0-9a-f]{4,16}) (?=\S+ \(\S+\)$)/;
const SIDE_BAND = "PERF_RECORD_";

/** Fields that come before the place can look like it, so the last that fits is taken. */
function findPlace(text: string): Place | undefined {
  const open = binaryStart(text);
  const symbols = open < 0 ? text : text.slice(0, open);
  let found: RegExpMatchArray | undefined;
  const endOf = (match: RegExpMatchArray): number => (match.index ?? 0) + match[0].length;
  for (const pattern of [PADDED_ADDRESS, ANY_ADDRESS]) {
    for (const match of found ? [] : symbols.matchAll(pattern)) {
      if (!NO_NAME.test(symbols.slice(endOf(match), endOf(match) + LONGEST_PREFIX))) found = match;
    }
  }
  if (found) return parsePlace(text.slice(endOf(found)).trimStart(), found[1] ?? found[2]);
  const bare = open > 0 && /(?:^|\s)([0-9a-f]{4,16})\s+$/.exec(symbols.slice(-LONGEST_PREFIX));
  return bare ? parsePlace(text.slice(open), bare[1]) : undefined;
}

function parseTail(text: string): Tail {
  if (text.includes(SIDE_BAND)) return "record";
  const plain = PLAIN_TAIL.exec(text);
  if (plain) return parsePlace(text.slice(plain[0].length), plain[1]);
  const event = EVENT.exec(text.slice(0, 2 * LONGEST_PREFIX));
  const isEvent = event !== null && !/^(?:insn|ilen|IPC)$/.test(event[1]);
  const rest = withoutTrailingFields(isEvent ? text.slice(event.index + event[0].length) : text);
  const isFreeText =
    isEvent && TRACEPOINT.test(event[1]) && !/ \([/[].*\)$/.test(rest.slice(-4096));
  return (isFreeText ? undefined : findPlace(rest)) ?? (isEvent ? "event" : "other");
}

/** Both methods read a line as far as `end`. */
export class OpeningParser {
  private readonly threads = new Memo((text) => THREAD.exec(text)?.[0] ?? "");
  private readonly tails = new Memo(parseTail);

  /** Undefined unless the line has a time, which makes it a header whatever else it has. */
  timed(line: Line, end: number): SampleHeader | undefined {
    const last = Math.min(end, line.start + LONGEST_PREFIX);
    for (
      let colon = line.find(COLON, line.start, last);
      colon < last;
      colon = line.find(COLON, colon + 1, last)
    ) {
      const start = line.fieldStart(colon);
      const dot = line.skipDigits(start);
      const [seconds, fraction] = [line.count(start, dot), line.count(dot + 1, colon)];
      if (line.bytes[dot] !== DOT || seconds < 0 || fraction < 0) continue;
      const thread = this.threads.get(line, line.start, line.skipSpacesBack(start));
      const time = seconds + fraction / POWERS_OF_TEN[colon - dot - 1];
      return this.afterTime(line, colon, end, thread, time);
    }
    return undefined;
  }

  /** Without a time before it, a period cannot be told from a thread's number. */
  untimed(line: Line, end: number): SampleHeader {
    return { thread: "", time: Number.NaN, period: 1, tail: this.tails.get(line, line.start, end) };
  }

  private afterTime(
    line: Line,
    colon: number,
    end: number,
    thread: string,
    time: number,
  ): SampleHeader {
    const first = Math.min(end, line.skipSpaces(colon + 1));
    const periodEnd = first < end && isDigit(line.bytes[first]) ? line.skipDigits(first) : first;
    const isField = periodEnd >= end || isSpace(line.bytes[periodEnd]);
    const period = isField ? line.count(first, periodEnd) : -1;
    if (period >= 0) {
      const tail = this.tails.get(line, Math.min(end, line.skipSpaces(periodEnd)), end);
      const isPadded = periodEnd - colon > WIDEST_PERIOD;
      const header = { thread, time, period: isPadded ? 1 : period || 1, tail };
      if (tail !== "other") return header;
      // What looked like a period may be an address with no letter in it.
      const whole = this.tails.get(line, first, end);
      return whole === "other" ? header : { thread, time, period: 1, tail: whole };
    }
    return { thread, time, period: 1, tail: this.tails.get(line, first, end) };
  }
}
