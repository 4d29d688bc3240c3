// Writes the blocks of a copy in their new order. Bodies keep their bytes, and only the jumps between
// them are made anew. Here B never ran, and C is wanted after A:
//
//     A: test; jne C          A: test; je ORIGINAL+B
//     B: ...                  C: ...; ret
//     C: ...; ret

import type { Output } from "../rewrite/output";
import type { RelocationTable } from "../rewrite/relocation-table";
import { Kind, NO_TARGET } from "../x86/decode";
import { R_PC32 } from "../x86/relocations";
import type { Block } from "./blocks";
import type { Code } from "./code";
import { type Piece, PieceMap } from "./copy";

const SHORT = 2;
const INT3 = 0xcc;
const ENDBR = Buffer.from("f30f1efa", "hex");

interface Jump {
  /** An offset in the original. */
  readonly to: number;
  readonly condition: number | undefined;
  readonly source: number;
  readonly state: number;
  /** 0 if it is left out. */
  size: number;
}

export interface Assembly {
  readonly order: readonly Block[];
  /** For each block, what follows its body. */
  readonly jumps: readonly (readonly Jump[])[];
  /** Where each block is in the copy, by its offset in the original. */
  readonly starts: ReadonlyMap<number, number>;
  /** The same for the jumps to landing pads. */
  readonly pads: ReadonlyMap<number, number>;
  readonly map: PieceMap;
}

function closingJumps(code: Code, block: Block, next: number | undefined): Jump[] {
  const { bodyEnd, condition, target, fall, count, taken } = block;
  const jump = (to: number, when?: number, source = bodyEnd): Jump => {
    const size = when === undefined && to === next ? 0 : SHORT;
    return { to, condition: when, source, state: bodyEnd, size };
  };
  if (target === undefined) {
    const source = code.instructions.offsets[Math.max(block.last - 1, block.first)];
    return fall === undefined ? [] : [jump(fall, undefined, source)].filter(({ size }) => size > 0);
  }
  if (condition === undefined || fall === undefined) return [jump(target)];
  // Where neither comes next, the likelier way gets the conditional jump, and so needs only that one.
  const inverts = fall !== next && (target === next || count - taken > taken);
  const both = inverts
    ? [jump(fall, condition ^ 1), jump(target)]
    : [jump(target, condition), jump(fall)];
  return both.filter(({ size }) => size > 0);
}

function longSize({ condition }: Jump): number {
  return condition === undefined ? 5 : 6;
}

/** Jumps start short, and grow until all fit. */
function settle(order: readonly Block[], jumps: readonly Jump[][]): Map<number, number> {
  const starts = new Map<number, number>();
  for (let hasGrown = true; hasGrown; ) {
    const ends: [Jump, number][] = [];
    let at = 0;
    order.forEach((block, index) => {
      starts.set(block.start, at);
      at += block.bodyEnd - block.start;
      for (const jump of jumps[index]) {
        at += jump.size;
        if (jump.size === SHORT) ends.push([jump, at]);
      }
    });
    hasGrown = false;
    for (const [jump, end] of ends) {
      const distance = (starts.get(jump.to) ?? Number.POSITIVE_INFINITY) - end;
      if (distance >= -128 && distance < 128) continue;
      jump.size = longSize(jump);
      hasGrown = true;
    }
  }
  return starts;
}

/** An unwinder gets to a landing pad by an indirect jump, whose target may have to be marked. */
function markOf({ bytes }: Code, pad: number): Buffer {
  return ENDBR.subarray(
    0,
    ENDBR.equals(bytes.subarray(pad, pad + ENDBR.length)) ? ENDBR.length : 0,
  );
}

export function assemble(
  code: Code,
  order: readonly Block[],
  landingPads: readonly number[],
): Assembly {
  const jumps = order.map((block, at) => closingJumps(code, block, order[at + 1]?.start));
  order.forEach(({ target, fall }, at) => {
    // What follows the function's last call is never reached, and only has to stop a debugger's search.
    if (target === undefined && fall === code.bytes.length) jumps[at][0].size = 1;
  });
  const starts = settle(order, jumps);
  const pieces: Piece[] = [];
  let at = 0;
  const add = (size: number, isVerbatim: boolean, source: number, state: number): void => {
    pieces.push({ at, size, isVerbatim, source, state });
    at += size;
  };
  order.forEach(({ start, bodyEnd, target }, index) => {
    // Even padding may be all that a line of source has.
    if (bodyEnd > start || target === undefined)
      add(bodyEnd - start, bodyEnd > start, start, start);
    for (const { size, source, state } of jumps[index])
      add(size, false, source, size === 1 ? source : state);
  });
  const [bodySize, pads] = [at, new Map<number, number>()];
  for (const pad of landingPads) {
    pads.set(pad, at);
    add(markOf(code, pad).length + 5, false, pad, pad);
  }
  return { order, jumps, starts, pads, map: new PieceMap(pieces, at, bodySize) };
}

/** Within a body, a call of the function itself and a label's address have no relocation. */
function writeBody(
  out: Output,
  code: Code,
  block: Block,
  relocations: RelocationTable,
  original: number,
): void {
  const { offsets, kinds, targets } = code.instructions;
  let from = block.start;
  const copyUpTo = (end: number): Output =>
    out.copy(code.bytes, from, end, relocations.within(from, end));
  for (let at = block.first; at < block.last; at++) {
    if (targets[at] === NO_TARGET) continue;
    copyUpTo(offsets[at + 1] - 4);
    if (kinds[at] === Kind.Call) out.number(-(out.length + 4), 4);
    else out.relocated(R_PC32, { symbol: original, addend: targets[at] - 4 }, 4);
    from = offsets[at + 1];
  }
  copyUpTo(block.bodyEnd);
}

/** `out` is empty. `original` is the symbol of the original's section, whose `relocations` are final. */
export function writeCode(
  out: Output,
  code: Code,
  { order, jumps, starts, pads }: Assembly,
  relocations: RelocationTable,
  original: number,
): void {
  order.forEach((block, index) => {
    writeBody(out, code, block, relocations, original);
    for (const { to, condition, size } of jumps[index]) {
      const inCopy = starts.get(to);
      if (size === 1) out.u8(INT3);
      if (size < SHORT) continue;
      if (size === SHORT) out.u8(condition === undefined ? 0xeb : 0x70 | condition);
      else if (condition === undefined) out.u8(0xe9);
      else out.u8(0x0f, 0x80 | condition);
      const width = size === SHORT ? 1 : 4;
      if (inCopy === undefined) out.relocated(R_PC32, { symbol: original, addend: to - 4 }, 4);
      else out.number(inCopy - (out.length + width), width);
    }
  });
  for (const pad of pads.keys())
    out
      .copy(markOf(code, pad))
      .u8(0xe9)
      .relocated(R_PC32, { symbol: original, addend: pad - 4 }, 4);
}
