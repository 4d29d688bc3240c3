// Writes the blocks of a copy in their new order. Bodies keep their bytes, and only the jumps between
// them are made anew. Here B never ran, and C is wanted after A:
//
//     A: test; jne C          A: test; je ORIGINAL+B
//     B: ...                  C: ...; ret
//     C: ...; ret

import type { Output } from "../../object/rewrite/output";
import type { RelocationTable } from "../../object/rewrite/relocation-table";
import { Kind, NO_TARGET } from "../../object/x86/decode";
import { R_PC32 } from "../../object/x86/relocations";
import type { Block } from "../analyse/blocks";
import type { Code } from "../analyse/code";
import { type Piece, PieceMap } from "../pieces";

const [SHORT_SIZE, NEAR_JUMP_SIZE, NEAR_BRANCH_SIZE] = [2, 5, 6];
const [SHORT_JUMP, NEAR_JUMP, SHORT_BRANCH, ESCAPE, NEAR_BRANCH] = [0xeb, 0xe9, 0x70, 0x0f, 0x80];
const INT3 = Buffer.of(0xcc);
const ENDBR = Buffer.from("f30f1efa", "hex");

interface Jump {
  readonly kind: "jump";
  /** An offset in the original. */
  readonly to: number;
  readonly condition: number | undefined;
  /** As in a `Piece`. */
  readonly source: number;
  readonly state: number;
  isShort: boolean;
}

/** Bytes that never run. There are none for a jump that has become a fall-through. */
interface Filler {
  readonly kind: "filler";
  readonly bytes: Buffer;
  readonly source: number;
  readonly state: number;
}

type Item = Jump | Filler;

export interface Assembly {
  readonly order: readonly Block[];
  /** For each block, what follows its body. */
  readonly endings: readonly (readonly Item[])[];
  /** Where each block is in the copy, by its offset in the original. */
  readonly starts: ReadonlyMap<number, number>;
  /** The same for the jumps to landing pads. */
  readonly pads: ReadonlyMap<number, number>;
  readonly map: PieceMap;
}

function sizeOf(item: Item): number {
  if (item.kind === "filler") return item.bytes.length;
  if (item.isShort) return SHORT_SIZE;
  return item.condition === undefined ? NEAR_JUMP_SIZE : NEAR_BRANCH_SIZE;
}

/** `next` is the block that follows in the copy. */
function endingOf(code: Code, block: Block, next: number | undefined): Item[] {
  const { bodyEnd, condition, target, fall, count, taken } = block;
  const jump = (to: number, when?: number, source = bodyEnd): Jump => {
    return { kind: "jump", to, condition: when, source, state: bodyEnd, isShort: true };
  };
  const jumpUnlessNext = (to: number, source?: number): Jump[] =>
    to === next ? [] : [jump(to, undefined, source)];
  const filler = (bytes: Buffer, source: number): Filler => {
    return { kind: "filler", bytes, source, state: source };
  };
  const lastOfBody = code.instructions.offsets[Math.max(block.last - 1, block.first)];
  const guard = code.bytes.subarray(block.guard.start, block.guard.end);
  const guardAfter = (source: number): Filler[] =>
    guard.length > 0 ? [filler(guard, source)] : [];

  if (target === undefined) {
    if (fall === undefined) return guardAfter(lastOfBody);
    // What follows the function's last call is never reached, and only has to stop a debugger's search.
    if (fall === code.bytes.length) return [filler(INT3, lastOfBody)];
    return jumpUnlessNext(fall, lastOfBody);
  }
  if (condition === undefined || fall === undefined) {
    if (target === next) return [filler(Buffer.alloc(0), bodyEnd)];
    return [jump(target), ...guardAfter(bodyEnd)];
  }
  // Where neither comes next, the likelier way gets the conditional jump, and so needs only that one.
  const inverts = fall !== next && (target === next || count - taken > taken);
  return inverts
    ? [jump(fall, condition ^ 1), ...jumpUnlessNext(target)]
    : [jump(target, condition), ...jumpUnlessNext(fall)];
}

/** Jumps start short, and grow until all fit. */
function settle(order: readonly Block[], endings: readonly Item[][]): Map<number, number> {
  const starts = new Map<number, number>();
  for (let hasGrown = true; hasGrown; ) {
    const ends: [Jump, number][] = [];
    let at = 0;
    order.forEach((block, index) => {
      starts.set(block.start, at);
      at += block.bodyEnd - block.start;
      for (const item of endings[index]) {
        at += sizeOf(item);
        if (item.kind === "jump" && item.isShort) ends.push([item, at]);
      }
    });
    hasGrown = false;
    for (const [jump, end] of ends) {
      const distance = (starts.get(jump.to) ?? Number.POSITIVE_INFINITY) - end;
      if (distance >= -128 && distance < 128) continue;
      jump.isShort = false;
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
  const endings = order.map((block, at) => endingOf(code, block, order[at + 1]?.start));
  const starts = settle(order, endings);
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
    for (const item of endings[index]) add(sizeOf(item), false, item.source, item.state);
  });
  const [bodySize, pads] = [at, new Map<number, number>()];
  for (const pad of landingPads) {
    pads.set(pad, at);
    add(markOf(code, pad).length + NEAR_JUMP_SIZE, false, pad, pad);
  }
  return { order, endings, starts, pads, map: new PieceMap(pieces, at, bodySize) };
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

/** `inCopy` is where it leads, unless that is only in the original. */
function writeJump(out: Output, jump: Jump, inCopy: number | undefined, original: number): void {
  const { to, condition, isShort } = jump;
  if (isShort) out.u8(condition === undefined ? SHORT_JUMP : SHORT_BRANCH | condition);
  else if (condition === undefined) out.u8(NEAR_JUMP);
  else out.u8(ESCAPE, NEAR_BRANCH | condition);
  const width = isShort ? 1 : 4;
  if (inCopy === undefined) out.relocated(R_PC32, { symbol: original, addend: to - 4 }, 4);
  else out.number(inCopy - (out.length + width), width);
}

/** `out` is empty. `original` is the symbol of the original's section, whose `relocations` are final. */
export function writeCode(
  out: Output,
  code: Code,
  { order, endings, starts, pads }: Assembly,
  relocations: RelocationTable,
  original: number,
): void {
  order.forEach((block, index) => {
    writeBody(out, code, block, relocations, original);
    for (const item of endings[index]) {
      if (item.kind === "filler") out.copy(item.bytes);
      else writeJump(out, item, starts.get(item.to), original);
    }
  });
  for (const pad of pads.keys())
    out
      .copy(markOf(code, pad))
      .u8(NEAR_JUMP)
      .relocated(R_PC32, { symbol: original, addend: pad - 4 }, 4);
}
