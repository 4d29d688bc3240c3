// The pieces of a line of `perf script`. Its -F option can leave out any field, and both commands
// and C++ names hold spaces, so fields are found by their shape and not by counting.

import { checkedName, Expected, isPltStub, KERNEL, PLT, UNKNOWN } from "../../format";

/** `parse+0x1c (/bin/app)`, of which only the name is certain to be there. */
export interface Place {
  readonly name: string;
  /** -1 when absent. */
  readonly offset: number;
  /** "" when absent. */
  readonly binary: string;
  /** Its function in the profile; -1 until it has one. */
  id: number;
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
  return { name: checkedName(name, true) || UNKNOWN, offset, binary, id: -1 };
}

/** A line of a stack. */
export interface Frame {
  readonly address: string;
  readonly place: Place;
  readonly inlined: boolean;
}

/** A command can be called `dd`, but is then followed by a number. */
const FRAME = /^([0-9a-f]{1,16})\s+(?=[^\s\d])/;

export function inlinedFrame({ address, place }: Frame): Frame {
  return { address, place: { ...place, binary: "", id: -1 }, inlined: true };
}

/** Undefined if the line is not one. */
export function parseFrame(text: string): Frame | undefined {
  const match = FRAME.exec(text);
  if (!match) return undefined;
  const place = parsePlace(text.slice(match[0].length), match[1]);
  const frame = { address: match[1], place, inlined: false };
  return place.binary === "inlined" ? inlinedFrame(frame) : frame;
}
