// Whether a DWARF expression means the same in another compile unit. Those that name a type or an entry
// by its offset in their own unit do not.

import type { Cursor } from "../elf/cursor";

/** An operation's operands: a digit is so many bytes, `n` a LEB128 number, and `b` a block. */
const OPERANDS = new Map<number, string>();
for (const [operands, ...ranges] of [
  [
    "",
    [0x06],
    [0x12, 0x14],
    [0x16, 0x22],
    [0x24, 0x27],
    [0x29, 0x2e],
    [0x30, 0x6f],
    [0x96, 0x97],
    [0x9b, 0x9c],
    [0x9f],
    [0xe0],
    [0xf0],
  ],
  ["1", [0x08, 0x09], [0x15], [0x94, 0x95]],
  ["2", [0x0a, 0x0b], [0x28], [0x2f]],
  ["4", [0x0c, 0x0d], [0x9a], [0xfd]],
  ["8", [0x03], [0x0e, 0x0f]],
  // An entry value's own expression follows its length, and is read in turn.
  ["n", [0x10, 0x11], [0x23], [0x70, 0x91], [0x93], [0xa1, 0xa3], [0xf3]],
  ["nn", [0x92], [0x9d]],
  ["4n", [0xa0], [0xf2]],
  ["b", [0x9e]],
] as [string, ...number[][]][]) {
  for (const [first, last = first] of ranges) {
    for (let operation = first; operation <= last; operation++) OPERANDS.set(operation, operands);
  }
}

export function isPortable(expression: Cursor): boolean {
  while (!expression.isDone) {
    const operands = OPERANDS.get(expression.u8());
    if (operands === undefined) return false;
    for (const operand of operands) {
      if (operand === "n") expression.uleb();
      else expression.skip(operand === "b" ? expression.uleb() : Number(operand));
    }
  }
  return true;
}
