// The numbers and pointers of unwind and exception tables.

import type { Cursor } from "../../object/elf/cursor";
import type { Address, Contents, ObjectFile } from "../../object/rewrite/object";
import { demand } from "./fault";

export const [NATIVE, OMITTED] = [0x00, 0xff];
const [ULEB, UNSIGNED_4, UNSIGNED_8, SIGNED_4, SIGNED_8] = [0x01, 0x03, 0x04, 0x0b, 0x0c];
const [FORMAT_BITS, BASE_BITS, FROM_ITSELF] = [0x0f, 0x70, 0x10];
const [R_64, R_PC32, R_32, R_32S, R_PC64] = [1, 2, 10, 11, 24];

export function widthOf(encoding: number): number {
  const format = encoding & FORMAT_BITS;
  if (format === UNSIGNED_4 || format === SIGNED_4) return 4;
  demand([NATIVE, UNSIGNED_8, SIGNED_8].includes(format), "an unknown encoding");
  return 8;
}

export function readNumber(cursor: Cursor, encoding: number): number {
  return (encoding & FORMAT_BITS) === ULEB ? cursor.uleb() : cursor.unsigned(widthOf(encoding));
}

function relocationsFor(encoding: number): number[] {
  const isRelative = (encoding & BASE_BITS) === FROM_ITSELF;
  if (widthOf(encoding) === 4) return isRelative ? [R_PC32] : [R_32, R_32S];
  return isRelative ? [R_PC64] : [R_64];
}

/** Undefined for a null pointer. Any other has one relocation, of the kind that the encoding says. */
export function readPointer(
  object: ObjectFile,
  { relocations }: Contents,
  cursor: Cursor,
  encoding: number,
): (Address & { readonly symbol: number }) | undefined {
  const start = cursor.at;
  const stored = readNumber(cursor, encoding);
  const [relocation, another] = relocations.within(start, cursor.at);
  const fits = relocation
    ? !another && relocation.offset === start && relocationsFor(encoding).includes(relocation.type)
    : stored === 0;
  demand(fits, "a pointer is relocated wrongly");
  return relocation && { ...object.addressOf(relocation), symbol: relocation.symbol };
}

/** The linker must leave these bytes as they are read here. */
export function demandUnrelocated({ relocations }: Contents, start: number, end: number): void {
  demand(relocations.within(start, end).length === 0, "a table has a stray relocation");
}
