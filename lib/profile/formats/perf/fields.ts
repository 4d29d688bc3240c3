// The pieces of a line of `perf script`. Its -F option can leave out any field, and both commands
// and C++ names hold spaces, so fields are found by their shape and not by counting.

import { checkedName, Expected, isPltStub, KERNEL, PLT, UNKNOWN } from "../../format";

/** `12cf parse+0x1c (/bin/app)`, of which any part may be absent. */
export interface Place {
  /** In hexadecimal, since a number would round the kernel's; "" when absent. */
  readonly address: string;
  readonly name: string;
  /** In the function; -1 when absent. */
  readonly offset: number;
  /** "" when absent. */
  readonly binary: string;
  /** In the binary, from -F +dsoff; -1 when absent. */
  readonly fileOffset: number;
  readonly isInlined: boolean;
  /** False where no name could be read, not even perf's own `[unknown]`. */
  readonly hasSymbol: boolean;
  /** Its function in the profile; -1 until it has one. */
  id: number;
}

export const WITH_SYMBOLS = "a symbol after each address (run perf script with -F +ip,+sym)";

/** A time, which only the line that opens a sample has. */
export const TIME = /(?:^|\s)\d+\.\d{6,9}:(?:\s|$)/;
/** Predicted or not, in a transaction, aborted, cycles, and perhaps more. */
export const BRANCH_FLAGS = /\/[MP-]N?\/[X-]\/[A-]\/\d+\S*/;

const OFFSET = /^[0-9a-f]{1,16}$/;
/** No function is called this, though one may be called `add`. */
const ADDRESS_FOR_NAME = /^(?:\d[0-9a-f]*|[0-9a-f]{12,16})$/;
const KERNEL_ADDRESS = /^ffff[0-9a-f]{12}$/;
const DELETED = " (deleted)";

/** Where the binary's opening parenthesis is, or -1. Its path may hold ` (deleted)`. */
export function binaryStart(text: string, gap = " "): number {
  if (text.charCodeAt(text.length - 1) !== ")".charCodeAt(0)) return -1;
  for (const header of ["(/", "(["]) {
    const at = text.lastIndexOf(header);
    if (at === 0 || (at > 0 && (gap === "" || text[at - 1] <= gap))) return at;
  }
  const at = text.lastIndexOf("(");
  return at === 0 || (at > 0 && text.startsWith(gap, at - gap.length)) ? at : -1;
}

/**
 * The index after the binary that opens at `open`, where a name follows it up to `nameEnd`; -1 if it is
 * not closed. Its path may hold more `)`, but the parentheses of a name are in pairs.
 */
export function binaryEnd(text: string, open: number, nameEnd: number): number {
  let [depth, lowest, end] = [0, Infinity, -1];
  for (let at = open + 1; at < nameEnd; at++) {
    if (text[at] === "(") depth++;
    if (text[at] !== ")") continue;
    depth--;
    // No `)` of the name takes the depth lower than the binary's own has.
    if (depth < lowest) [lowest, end] = [depth, at + 1];
  }
  return end;
}

/** Parts `parse+0x1c` into the two. */
function withOffset(text: string): [string, number] {
  const plus = text.lastIndexOf("+0x");
  return plus > 0 && OFFSET.test(text.slice(plus + 3))
    ? [text.slice(0, plus), Number.parseInt(text.slice(plus + 3), 16)]
    : [text, -1];
}

/** "" if it could never find its symbol. */
function readableName(name: string): string {
  try {
    return checkedName(name, true);
  } catch (error) {
    if (error instanceof Expected) return "";
    throw error;
  }
}

/** `gap` parts the symbol from its binary: a space in a frame, and in a branch perhaps nothing. */
export function parsePlace(text: string, address: string, gap = " "): Place {
  const open = binaryStart(text, gap);
  const [symbol, offset] = withOffset(open < 0 ? text : text.slice(0, open).trimEnd());
  let [binary, fileOffset] = withOffset(open < 0 ? "" : text.slice(open + 1, -1));
  const written = offset < 0 && ADDRESS_FOR_NAME.test(symbol) ? "" : readableName(symbol);
  const name = written || UNKNOWN;
  const isInlined = binary === "inlined";
  if (binary.endsWith(DELETED)) binary = binary.slice(0, -DELETED.length);
  if (isInlined || binary === "unknown") binary = "";
  if (isPltStub(name)) binary = PLT;
  else if (binary === "" && KERNEL_ADDRESS.test(address)) binary = KERNEL;
  else if (binary === "" && name === UNKNOWN) binary = UNKNOWN;
  return {
    address,
    name,
    offset,
    binary,
    fileOffset,
    isInlined,
    hasSymbol: written !== "",
    id: -1,
  };
}

/** Stands for a frame that could not be read, so that those around it do not become a call. */
export function lostFrame(): Place {
  return parsePlace("", "");
}

export function asInlined(frame: Place): Place {
  return { ...frame, binary: "", isInlined: true, id: -1 };
}

/** A command can be called `dd`, but is then followed by a number or an event. */
const FRAME = /^(?:0x)?([0-9a-f]{1,16})(?:$|\s+(?!-?\d+(?:[\s/]|$)|\[\d+\])(?=\S))/;

/** A line of a stack; undefined if the line is not one. */
export function parseFrame(line: string): Place | undefined {
  const text = line.replaceAll("\u00a0", " ");
  const match = FRAME.exec(text);
  if (!match || text.endsWith(":") || TIME.test(text) || BRANCH_FLAGS.test(text)) return undefined;
  return parsePlace(text.slice(match[0].length), match[1]);
}
