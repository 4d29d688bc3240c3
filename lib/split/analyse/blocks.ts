// A function's blocks, and what a profile says of them.

import { type BasicBlock, findBlocks } from "../../object/x86/blocks";
import {
  indexAt,
  isCall,
  isGuard,
  isJump,
  Kind,
  NO_TARGET,
  neverGoesOn,
} from "../../object/x86/decode";
import { type Condition, conditionAt, SHORT_JUMP_SIZE } from "../../object/x86/opcodes";
import { shapeOf } from "../../object/x86/shape";
import type { BlockEdge, BlockGraph } from "../../order/layout/blocks/graph";
import type { Blocks } from "../../profile/profile";
import type { Range } from "../pieces";
import { refuse } from "../refusal";
import type { Code } from "./code";

/** An edge that no sample took. It keeps the compiler's order, and yields to any that one did. */
const UNSAMPLED_FALL = 2e-3;
const UNSAMPLED_JUMP = 1e-3;

export interface Block {
  /** Its first instruction, and the one after its body: all but a closing jump, or padding. */
  readonly first: number;
  readonly last: number;
  readonly start: number;
  readonly bodyEnd: number;
  readonly end: number;
  /** Of its closing jump, if that is conditional. */
  readonly condition: Condition | undefined;
  /** The offsets that it jumps and falls through to. Either may be the function's end. */
  readonly target: number | undefined;
  readonly fall: number | undefined;
  /** What follows its last return or jump only to stop speculation. It may be empty. */
  readonly guard: Range | undefined;
  hasRun: boolean;
  count: number;
  /** How often the closing jump was taken. */
  taken: number;
}

/** `isTarget` is by offset. No jump leads to a guard. */
function guardAfter(
  { bytes, instructions }: Code,
  end: number,
  isTarget: ReadonlySet<number>,
): Range {
  const { offsets } = instructions;
  let last = end;
  while (!isTarget.has(offsets[last]) && isGuard(bytes, instructions, last)) last++;
  return { start: offsets[end], end: offsets[last] };
}

function describe(code: Code, { first, end }: BasicBlock, isTarget: ReadonlySet<number>): Block {
  const { offsets, kinds, targets } = code.instructions;
  const closing = end - 1;
  const jumpsWithin = isJump(kinds[closing]) && targets[closing] !== NO_TARGET;
  // After a trap, a signal handler may go on.
  const stops = neverGoesOn(kinds[closing]) && kinds[closing] !== Kind.Trap;
  let last = jumpsWithin ? closing : end;
  while (!jumpsWithin && last > first && kinds[last - 1] === Kind.Nop) last--;
  const isConditional = jumpsWithin && kinds[closing] === Kind.Branch;
  return {
    first,
    last,
    start: offsets[first],
    bodyEnd: offsets[last],
    end: offsets[end],
    condition: isConditional ? conditionAt(code.bytes, offsets[closing]) : undefined,
    target: jumpsWithin ? targets[closing] : undefined,
    fall: stops ? undefined : offsets[end],
    guard: stops ? guardAfter(code, end, isTarget) : undefined,
    hasRun: first === 0,
    count: 0,
    taken: 0,
  };
}

/** They cover all the code, whether or not a way to it is known. */
function allBlocks(code: Code, entries: readonly number[]): Block[] {
  const { instructions } = code;
  const { count, kinds, targets } = instructions;
  const leaders = [0, ...entries].map((offset) => indexAt(instructions, offset));
  const isTarget = new Set<number>();
  for (let at = 0; at < count; at++) {
    if (neverGoesOn(kinds[at])) leaders.push(at + 1);
    if (isJump(kinds[at])) isTarget.add(targets[at]);
  }
  const blocks = findBlocks(instructions, leaders) ?? refuse("instruction");
  return blocks.map((block) => describe(code, block, isTarget));
}

/** Without a shape, the profile's own jumps have to show that it is of this code. */
function isOfThisCode({ instructions }: Code, { shape, spans, jumps }: Blocks): boolean {
  if (shape !== 0) return shape === shapeOf(instructions);
  const { targets, offsets, kinds } = instructions;
  const leadsTo = (from: number, to: number): boolean => {
    const at = indexAt(instructions, from);
    const isKnown = kinds[at] === Kind.Jump && targets[at] !== NO_TARGET;
    return (
      at >= 0 &&
      at < kinds.length &&
      indexAt(instructions, to) >= 0 &&
      (!isKnown || targets[at] === to || offsets[at + 1] === to)
    );
  };
  return (
    spans.every(({ start }) => start < offsets[kinds.length]) &&
    jumps.every(({ from, to }) => leadsTo(from, to))
  );
}

function applyProfile(blocks: readonly Block[], { spans, jumps }: Blocks): void {
  let first = 0;
  for (const { start, end, count } of spans) {
    while (first < blocks.length && blocks[first].end <= start) first++;
    for (let at = first; at < blocks.length && blocks[at].start < end; at++) {
      blocks[at].hasRun = true;
      if (blocks[at].start >= start) blocks[at].count += count;
    }
  }
  first = 0;
  for (const { from, to, count } of jumps) {
    while (first < blocks.length && blocks[first].end <= from) first++;
    if (blocks[first]?.target === to) blocks[first].taken += count;
  }
  // Padding holds no breakpoint, and runs if what it leads into does.
  for (let at = blocks.length - 2; at >= 0; at--) {
    const block = blocks[at];
    if (block.bodyEnd === block.start && block.target === undefined)
      block.hasRun ||= blocks[at + 1].hasRun;
  }
}

/** Whether the program could see that a block is not at its label: in %rip, or in a return address. */
function touchesPinned({ instructions }: Code, block: Block, pinned: ReadonlySet<number>): boolean {
  const returnsToEnd = block.bodyEnd === block.end && isCall(instructions.kinds[block.last - 1]);
  return pinned.has(block.start) || (returnsToEnd && pinned.has(block.end));
}

/**
 * The blocks that ran, in the compiler's order, and that can be reached without leaving them. `entries`
 * are the places, besides its start, at which the copy is to be entered if they ran. `pinned` are those
 * at which control has to be in the original.
 */
export function hotBlocks(
  code: Code,
  profile: Blocks,
  entries: readonly number[],
  pinned: readonly number[],
): Block[] {
  if (!isOfThisCode(code, profile)) refuse("changed");
  const blocks = allBlocks(code, [...entries, ...pinned]);
  applyProfile(blocks, profile);
  const isPinned = new Set(pinned);
  for (const block of blocks) block.hasRun &&= !touchesPinned(code, block, isPinned);
  if (!blocks[0].hasRun) refuse("address");
  const byStart = new Map(blocks.map((block) => [block.start, block]));
  const reached = new Set([0, ...entries].map((offset) => byStart.get(offset)));
  // The set grows while it is gone through.
  for (const block of reached) {
    if (block?.hasRun)
      for (const next of [block.target, block.fall]) reached.add(byStart.get(next ?? -1));
  }
  return blocks.filter((block) => block.hasRun && reached.has(block));
}

export function graphOf(blocks: readonly Block[]): BlockGraph {
  const numbers = new Map(blocks.map(({ start }, number) => [start, number]));
  const edges: BlockEdge[] = [];
  blocks.forEach(({ target, fall, count, taken }, from) => {
    const [jumpsTo, fallsTo] = [numbers.get(target ?? -1), numbers.get(fall ?? -1)];
    if (fallsTo !== undefined) {
      // A call that throws or exits leaves the next block fewer runs.
      const weight = Math.min(Math.max(count - taken, 0), blocks[fallsTo].count);
      edges.push({ from, to: fallsTo, weight: weight + UNSAMPLED_FALL });
    }
    if (jumpsTo !== undefined && jumpsTo !== fallsTo)
      edges.push({ from, to: jumpsTo, weight: taken + UNSAMPLED_JUMP });
  });
  return {
    sizes: blocks.map(({ start, bodyEnd, target }) =>
      Math.max(bodyEnd - start + (target === undefined ? 0 : SHORT_JUMP_SIZE), 1),
    ),
    counts: blocks.map(({ count }) => count),
    edges,
  };
}
