// The blocks of a function in a linked binary. Each gets a breakpoint, so each must be known to start
// an instruction: it is reached from the entry, by jumps or through a table of them. Data that assembly
// keeps in a function is reached by neither.

import {
  decode,
  type Instructions,
  indexAt,
  Kind,
  NO_TARGET,
  neverGoesOn,
} from "../../object/x86/decode";
import { shapeOf } from "../../object/x86/shape";
import type { Image } from "./image";

const INT3 = 0xcc;
/** Entries in a row that lead elsewhere, as those of cases that the compiler took for cold do. */
const MOST_STRAYS = 64;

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
    const end = offsets[at + 1];
    if (kinds[at] === Kind.Relative) tables.add(address + targets[at]);
    // TABLE(,%REGISTER,8), in code that is not position-independent.
    else if (
      end - offsets[at] >= 7 &&
      (code[end - 6] & 0xc7) === 4 &&
      (code[end - 5] & 0xc7) === 0xc5
    )
      tables.add(code.readUInt32LE(end - 4));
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
    for (const width of [4, 8]) {
      for (
        let at = 0, strays = 0;
        at + width <= bytes.length && strays < MOST_STRAYS;
        at += width
      ) {
        if (at > 0 && isTable.has(table + at)) break;
        const target = width === 4 ? table + bytes.readInt32LE(at) : image.pointerAt(table + at);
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

/** Undefined if the bytes are not plainly code. */
export function findBlocks(
  image: Image,
  address: number,
  size: number,
): FunctionBlocks | undefined {
  const code = image.from(address).subarray(0, size);
  const all = size > 0 && code.length === size ? decode(code) : undefined;
  if (!all || all.kinds.includes(Kind.Exotic)) return undefined;
  const { count, offsets, kinds, targets } = all;
  const isLeader = new Uint8Array(count + 1);
  const entries = [
    0,
    ...(kinds.includes(Kind.IndirectJump) ? tableTargets(image, address, code, all) : []),
  ];
  const pending = [...entries];
  for (let first = pending.pop(); first !== undefined; first = pending.pop()) {
    if (isLeader[first]) continue;
    isLeader[first] = 1;
    for (let at = first; at < count && (at === first || !isLeader[at]); at++) {
      const kind = kinds[at];
      const isInside = targets[at] !== NO_TARGET && targets[at] > 0 && targets[at] < size;
      if (isInside && kind === Kind.Call) return undefined;
      if (isInside && (kind === Kind.Jump || kind === Kind.Branch))
        pending.push(indexAt(all, targets[at]));
      if (pending.at(-1) === -1) return undefined;
      if (kind === Kind.Branch) pending.push(at + 1);
      if (kind === Kind.Branch || neverGoesOn(kind)) break;
    }
  }
  const [starts, ends, firstBytes]: number[][] = [[], [], []];
  const ways: number[][] = [];
  for (let first = 0; first < count; first++) {
    if (!isLeader[first] || code[offsets[first]] === INT3) continue;
    let end = first + 1;
    while (
      end < count &&
      !isLeader[end] &&
      kinds[end - 1] !== Kind.Branch &&
      !neverGoesOn(kinds[end - 1])
    )
      end++;
    starts.push(offsets[first]);
    ends.push(offsets[end]);
    firstBytes.push(code[offsets[first]]);
    const last = kinds[end - 1];
    const jumps = last === Kind.Jump || last === Kind.Branch ? [targets[end - 1]] : [];
    ways.push(neverGoesOn(last) ? jumps : [...jumps, offsets[end]]);
  }
  const numbers = new Map(starts.map((start, number) => [start, number]));
  const numberOf = (offset: number): number => numbers.get(offset) ?? -1;
  const implied = findImplied(
    ways.map((all) => all.map(numberOf)),
    new Set(entries.map((at) => numberOf(offsets[at]))),
  );
  return { shape: shapeOf(all), starts, ends, firstBytes, implied };
}
