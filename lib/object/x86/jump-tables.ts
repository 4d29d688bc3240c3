// Jump tables, in an object or in a linked binary. Code that is position-independent has tables of
// distances from the table's start, and other code has tables of addresses:
//
//     .L4:  .long .L7-.L4, .L8-.L4               .L4:  .quad .L7, .L8
//
// Nothing says where a table starts or ends. So any address that the code names may start one, and
// it goes on for as long as its entries lead to instructions.

import { FIELD_SIZE, POINTER_SIZE } from "./relocations";

export interface TableForm {
  readonly isRelative: boolean;
  readonly width: number;
}

export const DISTANCES: TableForm = { isRelative: true, width: FIELD_SIZE };
export const ADDRESSES: TableForm = { isRelative: false, width: POINTER_SIZE };

/**
 * Where each entry from `start` to `end` leads, with the entry's own place. `pointee` gives the place
 * that the word at an address stands for by itself: for a distance, that is counted from the word.
 */
export function* readTable(
  { isRelative, width }: TableForm,
  { start, end }: { readonly start: number; readonly end: number },
  pointee: (entry: number) => number,
): Generator<[entry: number, target: number]> {
  for (let entry = start; entry + width <= end; entry += width)
    yield [entry, pointee(entry) - (isRelative ? entry - start : 0)];
}
