// The blocks of a function in a linked binary. Each gets a breakpoint, so each must be known to start
// an instruction: it is reached from the entry, by jumps or through a table of them. Data that assembly
// keeps in a function is reached by neither.

import { type BasicBlock, findBlocks } from "../../object/x86/blocks";
import {
  decode,
  type Instructions,
  indexAt,
  isJump,
  Kind,
  neverGoesOn,
} from "../../object/x86/decode";
import { effectOf } from "../../object/x86/effects";
import { ADDRESSES, DISTANCES, readTable } from "../../object/x86/jump-tables";
import { INT3 } from "../../object/x86/opcodes";
import { shapeOf } from "../../object/x86/shape";
import type { Image } from "./image";

/** Entries in a row that lead elsewhere, as those of cases that the compiler took for cold do. */
const MOST_STRAYS = 64;
/** No shorter instruction has both an index and an address, and asking the decoder is dear. */
const SHORTEST_INDEXED = 7;

export interface FunctionBlocks {
  readonly shape: number;
  /** By rising offset, from 0. */
  readonly starts: readonly number[];
  readonly ends: readonly number[];
  readonly firstBytes: readonly number[];
  /** Blocks that need no breakpoint, each with those of which one has run if it has. */
  readonly implied: ReadonlyMap<number, readonly number[]>;
}

/** The addresses that the code names, and that may be tables. */
function tablesOf(
  code: Buffer,
  address: number,
  { count, offsets, kinds, targets }: Instructions,
): number[] {
  const tables = new Set<number>();
  for (let at = 0; at < count; at++) {
    const [start, end] = [offsets[at], offsets[at + 1]];
    if (kinds[at] === Kind.Relative) tables.add(address + targets[at]);
    if (kinds[at] === Kind.Relative || end - start < SHORTEST_INDEXED) continue;
    // TABLE(,%REGISTER,8), in code that is not position-independent.
    const { memory } = effectOf(code, start, end);
    if (memory?.scale === ADDRESSES.width && memory.base === undefined)
      tables.add(memory.displacement);
  }
  return [...tables];
}

/** A table goes on for as long as its entries are instructions of the function, or of its cold part. */
function tableTargets(image: Image, address: number, code: Buffer, all: Instructions): number[] {
  const tables = tablesOf(code, address, all);
  // What the function keeps in itself may be data that a table points to.
  if (tables.some((table) => table > address && table < address + code.length)) return [];
  const isTable = new Set(tables);
  const found: number[] = [];
  for (const table of tables) {
    const bytes = image.from(table);
    const rest = { start: table, end: table + bytes.length };
    for (const form of [DISTANCES, ADDRESSES]) {
      const pointee = (entry: number): number =>
        form.isRelative ? entry + bytes.readInt32LE(entry - table) : image.pointerAt(entry);
      let strays = 0;
      for (const [entry, target] of readTable(form, rest, pointee)) {
        if (strays === MOST_STRAYS || (entry > table && isTable.has(entry))) break;
        const index = indexAt(all, target - address);
        strays = index < 0 ? strays + 1 : 0;
        if (index >= 0) found.push(index);
      }
    }
  }
  return found;
}

/**
 * A breakpoint's stop is most of the cost, and some would tell nothing. Here J runs whenever A does:
 *
 *     A: test; je J      B: ...      J: ...
 *
 * `successors` has, for each block, those that it may jump or fall to; -1 for anything else.
 */
function findImplied(
  successors: readonly (readonly number[])[],
  entered: ReadonlySet<number>,
): Map<number, number[]> {
  const predecessors = successors.map((): number[] => []);
  for (const [from, all] of successors.entries())
    for (const to of all) predecessors[to]?.push(from);
  const leadsOnlyTo = (from: number, to: number): boolean =>
    successors[from]?.length === 1 && successors[from][0] === to;
  const alwaysReaches = (from: number, to: number): boolean =>
    successors[from].every((next) => next === to || leadsOnlyTo(next, to));
  return new Map(
    [...predecessors.entries()].filter(
      ([block, all]) =>
        !entered.has(block) && all.length > 0 && all.every((from) => alwaysReaches(from, block)),
    ),
  );
}

/** A call into the middle is a trick, and what follows it may be data. */
function callsIntoItself(
  { count, offsets, kinds, targets }: Instructions,
  block: BasicBlock,
): boolean {
  for (let at = block.first; at < block.end; at++)
    if (kinds[at] === Kind.Call && targets[at] > 0 && targets[at] < offsets[count]) return true;
  return false;
}

/** The offsets that a block may jump or fall to. */
function waysOut({ offsets, kinds, targets }: Instructions, { end }: BasicBlock): number[] {
  const jumps = isJump(kinds[end - 1]) ? [targets[end - 1]] : [];
  return neverGoesOn(kinds[end - 1]) ? jumps : [...jumps, offsets[end]];
}

/** Undefined if the bytes are not plainly code. */
export function findFunctionBlocks(
  image: Image,
  address: number,
  size: number,
): FunctionBlocks | undefined {
  const code = image.from(address).subarray(0, size);
  const all = size > 0 && code.length === size ? decode(code) : undefined;
  if (!all || all.kinds.includes(Kind.Exotic)) return undefined;
  const { offsets, kinds } = all;
  const cases = kinds.includes(Kind.IndirectJump) ? tableTargets(image, address, code, all) : [];
  const entries = [0, ...cases];
  const reached = findBlocks(all, entries);
  if (!reached || reached.some((block) => callsIntoItself(all, block))) return undefined;
  // A breakpoint on the program's own int3 could not be told from it.
  const blocks = reached.filter(({ first }) => code[offsets[first]] !== INT3);
  const starts = blocks.map(({ first }) => offsets[first]);
  const numbers = new Map(starts.map((start, number) => [start, number]));
  const numberOf = (offset: number): number => numbers.get(offset) ?? -1;
  return {
    shape: shapeOf(all),
    starts,
    ends: blocks.map(({ end }) => offsets[end]),
    firstBytes: starts.map((start) => code[start]),
    implied: findImplied(
      blocks.map((block) => waysOut(all, block).map(numberOf)),
      new Set(entries.map((at) => numberOf(offsets[at]))),
    ),
  };
}
