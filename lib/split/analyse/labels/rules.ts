// Which addresses within a function move to its copy. One moves only where it is shown to be used for
// nothing but a jump. Any other is pinned: it stays, and control that comes to it goes on in the
// original, so that the program finds it where the plain link has it, among the other labels.

import { isStraight, Kind } from "../../../object/x86/decode";
import { includes, Register } from "../../../object/x86/effects";
import { refuse } from "../../refusal";
import type { ObjectIndex } from "../object-index";
import type { Follower, References } from "../references";
import type { Incoming } from "../survey";
import { FlowGraph, type Instruction, type Part } from "./graph";
import { findTables, type Table } from "./tables";
import { findUses, type Uses } from "./uses";

export interface Labels {
  /** The entries of tables that are to follow, if their targets ran. */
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

function targetIn(tables: readonly Table[], { section, offset }: Incoming): number | undefined {
  const table = tables.find((each) => each.section === section && each.targets.has(offset));
  return table?.targets.get(offset)?.offset;
}

/** Such an entry is right for both readings only as long as it stays. */
function mayBeAnothers(tables: readonly Table[], { section, offset }: Incoming): boolean {
  return tables.some(
    (each) => each.section === section && each.targets.has(offset) && offset >= each.doubtfulFrom,
  );
}

export function judgeLabels(index: ObjectIndex, own: Part, references: References): Labels {
  const { entries, takenLabels, startHolders } = references;
  const hasLabels = entries.length + takenLabels.length > 0;
  const jumpsIndirectly = own.code.instructions.kinds.includes(Kind.IndirectJump);
  if (!hasLabels && !jumpsIndirectly && !references.takesItself)
    return { followers: [], pinned: [] };
  const graph = new FlowGraph(index, own);
  const tables = findTables(index, graph, own, entries);
  const taken = takenLabels.flatMap(
    (offset) => graph.enter(own.code.slice.addressAt(offset)) ?? [],
  );
  const uses = findUses(graph, tables, taken);
  const usesOf = (table: Table): Uses => uses.get(table) as Uses;

  const proven = tables.filter((table) => isOnlyJumpedThrough(table, usesOf(table)));
  if (tables.some((table) => table.isRelative && !proven.includes(table))) refuse("reference");
  const hasPinned = takenLabels.length > 0 || proven.length < tables.length;
  const direct = proven.filter((table) => neverLoadsLabels(table, usesOf(table)));
  // From a pinned label the program may jump anywhere, and there no value has been followed.
  const moving = hasPinned ? direct : proven;

  const explained = new Set<Instruction>(direct.flatMap((table) => [...usesOf(table).jumps]));
  const computesJumps = graph.instructions.some(
    (each) => each.kind === Kind.IndirectJump && !explained.has(each),
  );
  const isStartHeld = startHolders.some((site) => targetIn(moving, site) === undefined);
  if (areLabelsLandmarks(hasPinned, computesJumps)) refuse("address");
  if (computesJumps && mayCountFromStart(graph, references, isStartHeld, hasPinned))
    refuse("address");

  const followers: Follower[] = [];
  const pinned = [...takenLabels];
  for (const site of entries) {
    const place = targetIn(moving, site);
    const target = (place ?? site.addend) - own.code.slice.start;
    if (place === undefined) pinned.push(target);
    else if (!mayBeAnothers(moving, site)) followers.push({ site, target });
    else if (target === 0) refuse("reference");
  }
  return { followers, pinned };
}
