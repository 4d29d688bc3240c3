// The pieces of a line of `perf script`. Its -F option can leave out any field, and both commands
// and C++ names hold spaces, so fields are found by their shape and not by counting.

import { Expected, isPltStub, KERNEL, PLT, UNKNOWN } from "../format";

/** `parse+0x1c (/bin/app)`, of which only the name is certain to be there. */
export interface Place {
  readonly name: string;
  /** -1 when absent. */
  readonly offset: number;
  /** "" when absent. */
  readonly binary: string;
}

export interface Branch {
  readonly from: Place;
  readonly to: Place;
}

export const WITH_SYMBOLS = "a symbol after each address (run perf script with -F +ip,+sym)";

const OFFSET = /^[0-9a-f]{1,16}$/;
/** No function is called this, though one may be called `add`. */
const ADDRESS_FOR_NAME = /^(?:\d[0-9a-f]*|[0-9a-f]{12,16})$/;
const KERNEL_ADDRESS = /^ffff[0-9a-f]{12}$/;

/** Where the binary's opening parenthesis is, or -1. Its path may hold ` (deleted)`. */
function binaryStart(text: string, gap: string): number {
  if (text.charCodeAt(text.length - 1) !== ")".charCodeAt(0)) return -1;
  for (const opening of ["(/", "(["]) {
    const at = text.indexOf(gap + opening);
    if (at >= 0) return at + gap.length;
  }
  const at = text.lastIndexOf("(");
  return at >= gap.length && text.startsWith(gap, at - gap.length) ? at : -1;
}

/** `gap` parts the symbol from its binary: a space in a frame, and nothing in a branch. */
export function parsePlace(text: string, address: string, gap = " "): Place {
  const open = binaryStart(text, gap);
  let binary = open < 0 ? "" : text.slice(open + 1, -1);
  let name = open < 0 ? text : text.slice(0, open).trimEnd();
  let offset = -1;
  const plus = name.lastIndexOf("+0x");
  if (plus > 0 && OFFSET.test(name.slice(plus + 3))) {
    offset = Number.parseInt(name.slice(plus + 3), 16);
    name = name.slice(0, plus);
  } else if (name.startsWith("(/") || name.startsWith("([") || ADDRESS_FOR_NAME.test(name)) {
    throw new Expected(WITH_SYMBOLS);
  }
  if (binary.endsWith(" (deleted)")) binary = binary.slice(0, -" (deleted)".length);
  if (isPltStub(name)) binary = PLT;
  else if (binary === "" && KERNEL_ADDRESS.test(address)) binary = KERNEL;
  else if (binary === "" && name === UNKNOWN) binary = UNKNOWN;
  return { name: name || UNKNOWN, offset, binary };
}

/** What ends a branch: predicted or not, in a transaction, aborted, cycles, and perhaps more. */
const BRANCH_FLAGS = /\/[MP-]N?\/[X-]\/[A-]\/\d+\S*/;
/** What parts the two ends of a branch: the slash after an offset, or after a binary. */
const BRANCH_MIDDLE = /(?:\+0x[0-9a-f]{1,16}|\[unknown\])(?:\([^()]*(?:\(deleted\))?\))?\//;
const BRANCH_OF_ADDRESSES = /(?:^|\s)0x[0-9a-f]+(?:\([^()]*\))?\/0x/;
const BRACKET_OPERATOR = /operator ?(?:<=>|->\*?|[<>]{1,2}=?)/g;

export function hasBranches(text: string): boolean {
  return BRANCH_FLAGS.test(text);
}

/** Splits a line into its branches, newest first, and the fields before them. */
export function parseBranches(text: string): { before: string; branches: Branch[] } {
  const entries = text.split(BRANCH_FLAGS).slice(0, -1);
  const branches: Branch[] = [];
  let before = "";
  for (const [index, entry] of entries.entries()) {
    // `brstack` gives the same branches as `brstacksym`, without their names.
    const bare = BRANCH_OF_ADDRESSES.exec(entry);
    if (bare && index === 0) before = entry.slice(0, bare.index);
    if (bare) continue;
    const middle = BRANCH_MIDDLE.exec(entry);
    if (!middle) throw new Expected("a branch such as 'main+0x1c/parse+0x0/P/-/-/0'");
    const start = index === 0 ? nameStart(entry.slice(0, middle.index)) : 0;
    if (index === 0) before = entry.slice(0, start);
    const split = middle.index + middle[0].length;
    branches.push({
      from: parsePlace(entry.slice(start, split - 1).trimStart(), "", ""),
      to: parsePlace(entry.slice(split), "", ""),
    });
  }
  if (branches.length === 0) {
    throw new Expected("branches with symbols (run perf script with -F +brstacksym)");
  }
  return { before: before.trim(), branches };
}

/** Where the name that ends a text starts: after the last space outside its brackets. */
function nameStart(text: string): number {
  const plain = text.replace(BRACKET_OPERATOR, (operator) => "_".repeat(operator.length));
  for (let at = plain.length, depth = 0; at > 0; at--) {
    const character = plain[at - 1];
    if (character === ">" || character === ")") depth++;
    else if (character === "<" || character === "(") depth--;
    else if (character === " " && depth <= 0 && !plain.endsWith("operator", at - 1)) return at;
  }
  return 0;
}

/** The line that opens a sample. */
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

/** Command, process, CPU and the like fit in this many characters. */
const LONGEST_PREFIX = 160;
/** Up to the last number that is not a CPU's, in brackets. */
const THREAD = /^.*[\s/]\d+(?=\s|$)/;
const TIME_AND_EVENT = /(?:^|\s)(\d+\.\d+):(?:\s+(\d{1,20})(?=\s|$))?(\s+\S+:(?=\s|$))?/;
/** The last run of four or more hexadecimal digits that has something after it. */
const LAST_ADDRESS = /^(?:.*\s)?([0-9a-f]{4,16}|0(?= \[))\s+(?=[^\s(]|\(anon)/s;
const INSTRUCTION = / (?:ilen: \d+|insn:(?: [0-9a-f]{2})+)(?: |$)/;
/** An event or a time; a process, a period or a CPU. */
const ENDS_WITHOUT_PLACE = /(?::|(?:^|[\s/])-?\d+|\s\[\d+\])$/;
/** A tracepoint, such as `sched:sched_switch:`, is followed by text of its own. */
const TRACEPOINT = /\w:\w{4,}:$/;

/** Undefined if the line opens no sample. */
export function parseOpening(line: string): Opening | undefined {
  const text = line.slice(0, INSTRUCTION.exec(line)?.index);
  const prefix = TIME_AND_EVENT.exec(text.slice(0, LONGEST_PREFIX));
  const thread = prefix ? (THREAD.exec(text.slice(0, prefix.index))?.[0] ?? "") : "";
  const time = Number(prefix?.[1]);
  let period = Number(prefix?.[2] ?? 1);
  if (ENDS_WITHOUT_PLACE.test(text.slice(-LONGEST_PREFIX)))
    return { thread, time, period, place: undefined };

  let rest = prefix ? text.slice(prefix.index + prefix[0].length) : text;
  let address = LAST_ADDRESS.exec(rest);
  if (!address && prefix?.[2] && !prefix[3]) {
    // What looked like a period was an address with no letter in it.
    rest = prefix[2] + rest;
    address = LAST_ADDRESS.exec(rest);
    period = 1;
  }
  if (address) {
    return { thread, time, period, place: parsePlace(rest.slice(address[0].length), address[1]) };
  }
  return TRACEPOINT.test(prefix?.[3] ?? "")
    ? { thread, time, period, place: undefined }
    : undefined;
}
