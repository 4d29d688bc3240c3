// What can be said of a function's stack slots and registers, apart from any one value.

import { isCall, Kind } from "../../../object/x86/decode";
import {
  ARGUMENTS,
  includes,
  type Register,
  type RegisterSet,
  setOf,
} from "../../../object/x86/effects";
import { POINTER_SIZE } from "../../../object/x86/relocations";
import type { FlowGraph, Instruction } from "./graph";

/** Control comes back after these from any later call, by a way that is not followed. */
const RETURNS_TWICE = /^_*((sig)?setjmp|getcontext|swapcontext|vfork)$/;

/** A place in the frame, by its distance from the caller's stack pointer. It is negative. */
export type Slot = number;

/** The slot at which an instruction's operand in memory starts, before any index is added. */
function baseSlotOf(graph: FlowGraph, instruction: Instruction): Slot | undefined {
  const { memory } = graph.effectOf(instruction);
  const frame = memory?.base === undefined ? undefined : graph.frameAt(instruction);
  return memory && frame && memory.base === frame.register
    ? memory.displacement - frame.offset
    : undefined;
}

/** The slot that an instruction reads or writes, if it names one outright. */
export function slotOf(graph: FlowGraph, instruction: Instruction): Slot | undefined {
  const { memory, operation } = graph.effectOf(instruction);
  if (memory?.index !== undefined || operation === "lea") return undefined;
  return baseSlotOf(graph, instruction);
}

/**
 * Whether a slot is one that the compiler spills a register to, and that nothing else can read. It is
 * read back, unlike an argument on the stack. And it is part of no variable whose address is taken or
 * that is indexed: such a variable lies at or above the place that the code names.
 */
export function spillSlots(graph: FlowGraph): (slot: Slot) => boolean {
  if (graph.instructions.some((each) => RETURNS_TWICE.test(graph.calleeOf(each))))
    return () => false;
  const read = new Set<Slot | undefined>();
  let lowestExposed = 0;
  for (const instruction of graph.instructions) {
    const { reads, writes, memory } = graph.effectOf(instruction);
    const [frame, slot] = [graph.frameAt(instruction), slotOf(graph, instruction)];
    if (memory?.isRead) read.add(slot);
    if (!frame) continue;
    if (slot === undefined)
      lowestExposed = Math.min(lowestExposed, baseSlotOf(graph, instruction) ?? 0);
    const isCopied = includes(reads, frame.register) && !includes(writes, frame.register);
    if (isCopied || memory?.index === frame.register)
      lowestExposed = Math.min(lowestExposed, -frame.offset);
  }
  return (slot) => read.has(slot) && slot + POINTER_SIZE <= lowestExposed;
}

/**
 * Whether a register can be shown to be no variable of the program's at an instruction, and so no
 * argument, although a dispatch may have left a label in it. That is so if another path comes there
 * with it as another object's function left it, or with the index of a dispatch in it.
 */
export function idleRegisters(
  graph: FlowGraph,
  targetsOf: (jump: Instruction) => readonly Instruction[],
): (instruction: Instruction, register: Register) => boolean {
  const idle = new Map<Instruction, RegisterSet>();
  /** What has been passed to each list of targets, which many jumps share. */
  const broadcast = new Map<readonly Instruction[], RegisterSet>();
  const pending = graph.instructions.filter(
    ({ kind }) => isCall(kind) || kind === Kind.IndirectJump,
  );
  for (let each = pending.pop(); each; each = pending.pop()) {
    const { writes, memory } = graph.effectOf(each);
    let after = (idle.get(each) ?? 0) & ~writes;
    if (isCall(each.kind) && !graph.maySpareRegisters(each)) after = ARGUMENTS;
    if (each.kind === Kind.IndirectJump && memory?.index !== undefined && memory.scale > 1)
      after |= setOf(memory.index);
    const targets = each.kind === Kind.IndirectJump ? targetsOf(each) : undefined;
    if (targets && (after & ~(broadcast.get(targets) ?? 0)) === 0) continue;
    if (targets) broadcast.set(targets, after | (broadcast.get(targets) ?? 0));
    const successors = targets ?? [each.target, graph.surelyGoesOn(each) ? each.next : undefined];
    for (const next of successors) {
      const before = (next && idle.get(next)) ?? 0;
      if (!next || (after & ~before) === 0) continue;
      idle.set(next, before | after);
      pending.push(next);
    }
  }
  return (instruction, register) => includes(idle.get(instruction) ?? 0, register);
}
