// The line that opens a sample in `perf script`. Only its time and period differ from one sample to
// the next, so what comes before them and what comes after are each parsed once.
//
//   app 812 [001]   70.843607:   250000   cycles:  55f6b2a0c2cf parse+0xf (/bin/app)

import { isDigit, isSpace, type Line } from "../../line";
import { Memo } from "../../memo";
import { type Place, parsePlace } from "./fields";

export interface Opening {
  /** The command and the thread, as written. */
  readonly thread: string;
  /** In seconds; NaN when absent. */
  readonly time: number;
  /** How much the sample stands for; 1 when absent. */
  readonly period: number;
  /** Where it struck. A sample with a stack has that on the lines that follow instead. */
  readonly place: Place | undefined;
}

const [COLON, DOT] = Buffer.from(":.");
/** Command, process, CPU and the like fit in this many bytes, and so does an event. */
const LONGEST_PREFIX = 160;

const POWERS_OF_TEN = Float64Array.from({ length: LONGEST_PREFIX }, (_, power) => 10 ** power);

/** Up to the last number that is not a CPU's, in brackets. */
const THREAD = /^.*[\s/]\d+(?=\s|$)/;
/** The last run of four or more hexadecimal digits that has a name after it. */
const LAST_ADDRESS = /^(?:.*\s)?([0-9a-f]{4,16}|0(?= \[))\s+(?=[^\s(]|\(anon)/s;
const INSTRUCTION = / (?:ilen: \d+|insn:(?: [0-9a-f]{2})+)(?: |$)/;
/** Nothing; an event; a process, a period or a CPU. */
const ENDS_WITHOUT_PLACE = /(?:^|:|(?:^|[\s/])-?\d+|\s\[\d+\])$/;
/** A tracepoint, such as `sched:sched_switch:`, is followed by text of its own. */
const TRACEPOINT = /^\w+:\w{4,}:\s/;
/** From --show-mmap-events and its like. */
const SIDE_BAND = "PERF_RECORD_";

/** What follows the period: a place, `null` for a well-formed line without one, or undefined. */
function parseTail(written: string): Place | null | undefined {
  const text = written.slice(0, INSTRUCTION.exec(written)?.index);
  if (text.includes(SIDE_BAND) || ENDS_WITHOUT_PLACE.test(text.slice(-LONGEST_PREFIX))) return null;
  const address = LAST_ADDRESS.exec(text);
  if (address) return parsePlace(text.slice(address[0].length), address[1]);
  return TRACEPOINT.test(text) ? null : undefined;
}

export class OpeningParser {
  private readonly threads = new Memo((text) => THREAD.exec(text)?.[0] ?? "");
  private readonly tails = new Memo(parseTail);

  /** Reads a line as far as `end`. Undefined if it opens no sample. */
  parse(line: Line, end: number): Opening | undefined {
    let [thread, time, tail] = ["", Number.NaN, line.start];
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
      thread = this.threads.get(line, line.start, line.skipSpacesBack(start));
      time = seconds + fraction / POWERS_OF_TEN[colon - dot - 1];
      tail = Math.min(end, line.skipSpaces(colon + 1));
      break;
    }
    const periodEnd = tail > line.start && isDigit(line.bytes[tail]) ? line.skipDigits(tail) : tail;
    const period =
      periodEnd >= end || isSpace(line.bytes[periodEnd]) ? line.count(tail, periodEnd) : -1;
    if (period >= 0) {
      const place = this.tails.get(line, Math.min(end, line.skipSpaces(periodEnd)), end);
      // Failing that, what looked like a period may be an address with no letter in it.
      if (place !== undefined) return { thread, time, period, place: place ?? undefined };
    }
    const place = this.tails.get(line, tail, end);
    return place === undefined ? undefined : { thread, time, period: 1, place: place ?? undefined };
  }
}
