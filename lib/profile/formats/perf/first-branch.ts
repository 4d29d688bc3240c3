// perf prints nothing between a sample's last field and the name that starts its first branch. By the
// fields that were asked for, a branch from `main` follows a sample in `parse` in one of these ways:
//
//   12cf parse+0xf (/bin/app)main     the usual one
//   12cf parse+0xfmain                without dso
//   12cf parsemain                    without symoff either
//   12cfmain                          without sym
//   app.c:12main                      with srcline, on a line of its own
//
// All texts here end with that name.

import { UNKNOWN } from "../../format";
import { binaryEnd, TIME } from "./fields";

export interface NameStart {
  /** Where the name starts; or if it is lost, where the sample's own place does. */
  readonly at: number;
  /** Whether nothing shows where the sample's name ends. */
  readonly isLost?: boolean;
}

const BRACKET_OPERATOR = /operator ?(?:<=>|->\*?|[<>]{1,2}=?)/g;
/** Ends with the parenthesis that opens a binary. */
const BINARY_OPENING = / \((?=[/[])|(?:\+0x[0-9a-f]{1,16}|\[unknown\]) \(/g;
const ENDS_IN_NUMBER = /(?:\+0x[0-9a-f]{1,16}|(?:^|[ \t])[0-9a-f]{4,16})$/;
/** An offset or an address whose last digits cannot be the start of a name, or perf's lack of a name. */
const PLAIN_END =
  /(?:\+0x(?:[0-9a-f]{0,15}\d)|(?:^|[ \t])\d[0-9a-f]{2,14}\d)(?=[^0-9a-f \t.:/])|\[unknown\](?=.)/g;
const SOURCE_POSITION = /^[^\s:()<>]+(?::\d+|\[[0-9a-f]+\])(?: \((?:discriminator \d+|inlined)\))*/;
/** A sample's address, after its time, period and event. */
const ADDRESS = /(?:^|[ \t])[0-9a-f]{5,16}(?![^:]{0,200}: )/;
/** An address or an offset, and the space before it, fit in this many characters. */
const LONGEST_NUMBER = 20;

function lastMatchEnd(text: string, pattern: RegExp): number | undefined {
  const last = [...text.matchAll(pattern)].at(-1);
  return last && last.index + last[0].length;
}

/** Where the name that ends a text starts, if it is after the last space outside its brackets. */
export function lastWordStart(text: string): number {
  const plain = text.replace(BRACKET_OPERATOR, (operator) => "_".repeat(operator.length));
  for (let at = plain.length, depth = 0; at > 0; at--) {
    const character = plain[at - 1];
    if (character === ">" || character === ")") depth++;
    else if (character === "<" || character === "(") depth--;
    else if (character === " " && depth <= 0 && !plain.endsWith("operator", at - 1)) return at;
  }
  return 0;
}

function afterBinary(text: string): number | undefined {
  const inside = lastMatchEnd(text, BINARY_OPENING);
  const end = inside === undefined ? -1 : binaryEnd(text, inside - 1, text.length);
  return end < 0 ? undefined : end;
}

function afterSourcePosition(text: string): number | undefined {
  const end = TIME.test(text) ? undefined : SOURCE_POSITION.exec(text)?.[0].length;
  return end === undefined || text[end] === " " ? undefined : end;
}

/** The code ran straight from one branch to the next, so the same names are on the line again. */
function atKnownName(text: string, known: readonly string[]): number | undefined {
  const names = [...new Set(known)].sort((a, b) => b.length - a.length);
  const endsField = (before: string): boolean =>
    before === "" ||
    /[ \t]/.test(before[before.length - 1]) ||
    ENDS_IN_NUMBER.test(before.slice(-LONGEST_NUMBER)) ||
    names.some((name) => before.endsWith(` ${name}`));
  const found = names.find((name) => text.endsWith(name) && endsField(text.slice(0, -name.length)));
  return found === undefined ? undefined : text.length - found.length;
}

/** `knownNames` gives those of the line's other places. */
export function firstNameStart(text: string, knownNames: () => readonly string[]): NameStart {
  if (text.endsWith(UNKNOWN)) return { at: text.length - UNKNOWN.length };
  const binary = afterBinary(text);
  if (binary !== undefined && !/[ \t]/.test(text[binary])) return { at: binary };
  const known = atKnownName(text, knownNames());
  if (known !== undefined) return { at: known };
  // Registers come after the binary, and end in a space.
  if (binary !== undefined || text.includes("ABI:")) return { at: lastWordStart(text) };
  const at = afterSourcePosition(text) ?? lastMatchEnd(text, PLAIN_END);
  if (at !== undefined) return { at };
  const address = ADDRESS.exec(text);
  return address ? { at: address.index, isLost: true } : { at: lastWordStart(text) };
}
