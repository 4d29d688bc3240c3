// Puts the blocks of a copy in their new order. Bodies keep their bytes, and only the jumps between
// them are made anew. Here B never ran, and C is wanted after A:
//
//     A: test; jne C          A: test; je ORIGINAL+B
//     B: ...                  C: ...; ret
//     C: ...; ret

import {
  type Condition,
  fitsShortJump,
  INT3,
  markAt,
  opposite,
  sizeOfJump,
} from "../../object/x86/opcodes";
import type { Block } from "../analyse/blocks";
import type { Code } from "../analyse/code";
import { type Piece, PieceMap } from "../pieces";

/** `source` and `state` are as in a `Piece`. */
interface Origin {
  readonly source: number;
  readonly state: number;
}

/** A block's instructions, but for a closing jump within the function. */
export interface Body extends Origin {
  readonly kind: "body";
  readonly block: Block;
}

export interface Jump extends Origin {
  readonly kind: "jump";
  /** An offset in the original. */
  readonly to: number;
  readonly condition: Condition | undefined;
  isShort: boolean;
}

/** Bytes that never run. There are none for a jump that has become a fall-through. */
interface Filler extends Origin {
  readonly kind: "filler";
  readonly bytes: Buffer;
}

/** An unwinder comes here by an indirect jump, and goes on to the original's landing pad at `source`. */
interface Pad extends Origin {
  readonly kind: "pad";
  readonly mark: Buffer;
}

export type Item = Body | Jump | Filler | Pad;

export interface Assembly {
  readonly items: readonly Item[];
  /** Where each block is in the copy, by its offset in the original. */
  readonly starts: ReadonlyMap<number, number>;
  /** The same for the jumps to landing pads. */
  readonly pads: ReadonlyMap<number, number>;
  readonly map: PieceMap;
}

export const JUMP_TO_PAD = { condition: undefined, isShort: false };

function sizeOf(item: Item): number {
  switch (item.kind) {
    case "body":
      return item.block.bodyEnd - item.block.start;
    case "jump":
      return sizeOfJump(item);
    case "filler":
      return item.bytes.length;
    case "pad":
      return item.mark.length + sizeOfJump(JUMP_TO_PAD);
  }
}

/** What follows a block's body. `next` is the block that follows in the copy. */
function endingOf(code: Code, block: Block, next: number | undefined): Item[] {
  const { bodyEnd, condition, target, fall, guard, count, taken } = block;
  const jump = (to: number, when?: Condition, source = bodyEnd): Jump => {
    return { kind: "jump", to, condition: when, source, state: bodyEnd, isShort: true };
  };
  const jumpUnlessNext = (to: number, source?: number): Jump[] =>
    to === next ? [] : [jump(to, undefined, source)];
  const filler = (bytes: Buffer, source: number): Filler => {
    return { kind: "filler", bytes, source, state: source };
  };
  const guardAfter = (source: number): Filler[] =>
    guard && guard.end > guard.start
      ? [filler(code.bytes.subarray(guard.start, guard.end), source)]
      : [];

  if (target === undefined) {
    const lastOfBody = code.instructions.offsets[Math.max(block.last - 1, block.first)];
    if (fall === undefined) return guardAfter(lastOfBody);
    // What follows the function's last call is never reached, and only has to stop a debugger's search.
    if (fall === code.bytes.length) return [filler(Buffer.of(INT3), lastOfBody)];
    return jumpUnlessNext(fall, lastOfBody);
  }
  if (condition === undefined || fall === undefined) {
    if (target === next) return [filler(Buffer.alloc(0), bodyEnd)];
    return [jump(target), ...guardAfter(bodyEnd)];
  }
  // Where neither comes next, the likelier way gets the conditional jump, and so needs only that one.
  const inverts = fall !== next && (target === next || count - taken > taken);
  return inverts
    ? [jump(fall, opposite(condition)), ...jumpUnlessNext(target)]
    : [jump(target, condition), ...jumpUnlessNext(fall)];
}

/** Jumps start short, and grow until all fit. Returns where the blocks then start. */
function settle(items: readonly Item[]): Map<number, number> {
  const starts = new Map<number, number>();
  for (let hasGrown = true; hasGrown; ) {
    const ends: [Jump, number][] = [];
    let at = 0;
    for (const item of items) {
      if (item.kind === "body") starts.set(item.source, at);
      at += sizeOf(item);
      if (item.kind === "jump" && item.isShort) ends.push([item, at]);
    }
    hasGrown = false;
    for (const [jump, end] of ends) {
      const start = starts.get(jump.to);
      if (start !== undefined && fitsShortJump(start - end)) continue;
      jump.isShort = false;
      hasGrown = true;
    }
  }
  return starts;
}

export function assemble(
  code: Code,
  order: readonly Block[],
  landingPads: readonly number[],
): Assembly {
  const items: Item[] = [];
  for (const [at, block] of order.entries()) {
    items.push({ kind: "body", block, source: block.start, state: block.start });
    items.push(...endingOf(code, block, order[at + 1]?.start));
  }
  for (const pad of landingPads)
    items.push({ kind: "pad", mark: markAt(code.bytes, pad), source: pad, state: pad });
  const starts = settle(items);

  const pieces: Piece[] = [];
  const pads = new Map<number, number>();
  let [at, bodySize] = [0, 0];
  for (const item of items) {
    const { kind, source, state } = item;
    const size = sizeOf(item);
    // An empty body needs a piece only if no jump stands for it: padding may be all that a line has.
    const isImplied = kind === "body" && size === 0 && item.block.target !== undefined;
    if (!isImplied)
      pieces.push({ at, size, isVerbatim: kind === "body" && size > 0, source, state });
    if (kind === "pad") pads.set(source, at);
    else bodySize = at + size;
    at += size;
  }
  return { items, starts, pads, map: new PieceMap(pieces, at, bodySize) };
}
