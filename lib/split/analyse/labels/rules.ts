// Which addresses within a function move to its copy. One moves only where it is shown to be used for
// nothing but a jump. Any other is pinned: it stays, and control that comes to it goes on in the
// original, so that the program finds it where the plain link has it, among the other labels.

import { isStraight, Kind } from "../../../object/x86/decode";
import { includes, Register } from "../../../object/x86/effects";
import { refuse } from "../../refusal";
import type { ObjectIndex } from "../object-index";
import type { Follower, References } from "../references";
import { FlowGraph, type Part } from "./graph";
import { type Entry, findEntries, type Table } from "./tables";
import { findUses, type Uses } from "./uses";

export interface Labels {
  /** All the references that are to follow, if their targets ran. */
  readonly followers: readonly Follower[];
  /** Offsets in the original. */
  readonly pinned: readonly number[];
}

/**
 *     switch (op) { ... }                goto *table[op];
 *
 * but not
 *
 *     return table;                      goto *(table[0] + offsets[op]);
 *     code[i] = table[op];               if (table[a] < table[b]) ...
 */
function isOnlyJumpedThrough({ isShared }: Table, { jumps, other }: Uses): boolean {
  return !isShared && !other && jumps.size > 0;
}

/** `jmp *TABLE(,%rax,8)`, or a switch's distances: no label is ever in a variable of the program's. */
function neverLoadsLabels({ isRelative, mentions }: Table, { jumps }: Uses): boolean {
  return isRelative || mentions.every(({ instruction }) => jumps.has(instruction));
}

/**
 * Labels that the function has no jump for mark places, which somebody holds against its %rip:
 *
 *     begin: value = *pointer; end: ...          if (rip >= &&begin && rip < &&end), in a signal handler
 */
function areLabelsLandmarks(hasPinned: boolean, computesJumps: boolean): boolean {
  return hasPinned && !computesJumps;
}

/**
 * An address-taken label is never ahead of the code that makes the frame, since a jump to it would
 * make the frame again.
 */
function opensWithFrame(graph: FlowGraph): boolean {
  for (const instruction of graph.instructions) {
    if (instruction.isEntered || !isStraight(instruction.kind)) return false;
    if (includes(graph.effectOf(instruction).writes, Register.Rsp)) return true;
  }
  return false;
}

/**
 * The function's start always moves, so it must not be the base of labels' distances:
 *
 *     first: goto *(&&first + offsets[op]);
 *     first: ...; static struct { void *base; int offsets[2]; } t = {&&first, {0, &&next - &&first}};
 *     lea f(%rip), %rax; add %rdx, %rax; jmp *%rax        with `.long 1f - f` in assembly
 */
function mayCountFromStart(
  graph: FlowGraph,
  { takesItself }: References,
  isStartHeld: boolean,
  hasOtherBase: boolean,
): boolean {
  return (
    takesItself ||
    (isStartHeld && !opensWithFrame(graph)) ||
    (!hasOtherBase && graph.hasCodeWithNoWayIn())
  );
}

/**
 * From a pinned label the program may jump anywhere, and there no value has been followed. It may also
 * hold its %rip against two such labels, with a switch between them. So then only the start follows.
 */
function withPinnedLabels(
  references: References,
  entries: readonly Entry[],
  proven: ReadonlySet<Table>,
): Labels {
  if (entries.some(({ target }) => target === 0)) refuse("address");
  const observed = entries.filter(({ table }) => !proven.has(table)).map(({ target }) => target);
  return {
    followers: references.followers.filter(({ target }) => target === 0),
    pinned: [...references.takenLabels, ...observed],
  };
}

/** An entry that may also be another's is right for both readings only as long as it stays. */
function withMovingLabels(references: References, entries: readonly Entry[]): Labels {
  const isSure = ({ site, table }: Entry): boolean => site.offset < table.doubtfulFrom;
  if (entries.some((entry) => entry.target === 0 && !isSure(entry))) refuse("reference");
  return { followers: [...references.followers, ...entries.filter(isSure)], pinned: [] };
}

/** Most functions have no labels, and no jump that could count from their start. */
function needsJudging(
  { code }: Part,
  { entries, takenLabels, takesItself, startHolders }: References,
): boolean {
  const hasAddresses = entries.length + takenLabels.length + startHolders.length > 0 || takesItself;
  return hasAddresses || code.instructions.kinds.includes(Kind.IndirectJump);
}

export function judgeLabels(index: ObjectIndex, own: Part, references: References): Labels {
  if (!needsJudging(own, references)) return withMovingLabels(references, []);
  const { takenLabels, startHolders } = references;
  const graph = new FlowGraph(index, own);
  const entries = findEntries(index, graph, own, references.entries);
  const tables = [...new Set(entries.map(({ table }) => table))];
  const taken = takenLabels.flatMap(
    (offset) => graph.enter(own.code.slice.addressAt(offset)) ?? [],
  );
  const uses = [...findUses(graph, tables, taken)].filter((pair) => isOnlyJumpedThrough(...pair));
  const proven = new Set(uses.map(([table]) => table));
  if (tables.some((table) => table.isRelative && !proven.has(table))) refuse("reference");

  const hasPinned = takenLabels.length > 0 || proven.size < tables.length;
  const direct = uses.filter((pair) => neverLoadsLabels(...pair));
  const explained = new Set(direct.flatMap(([, { jumps }]) => [...jumps]));
  const computesJumps = graph.instructions.some(
    (each) => graph.jumpsToValue(each) && !explained.has(each),
  );
  const isStartHeld = startHolders.some(
    ({ section, offset }) =>
      ![...proven].some((table) => table.section === section && table.targets.has(offset)),
  );
  if (areLabelsLandmarks(hasPinned, computesJumps)) refuse("address");
  if (computesJumps && mayCountFromStart(graph, references, isStartHeld, hasPinned))
    refuse("address");
  return hasPinned
    ? withPinnedLabels(references, entries, proven)
    : withMovingLabels(references, entries);
}
