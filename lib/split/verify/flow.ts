// Runs a function in the abstract, with one table's address marked, to see what becomes of it. Each step
// has a state: for every register and stack slot, the things that it may hold there. Once the states have
// settled, each step that meets a marked thing must be one of the few that lead to a jump.

import { isCall, Kind } from "../../object/x86/decode";
import {
  ARGUMENTS,
  includes,
  PRESERVED,
  RESULTS,
  Register,
  type RegisterSet,
} from "../../object/x86/effects";
import { POINTER_SIZE } from "../../object/x86/relocations";
import type { Body, Step } from "./body";

/** What a place may hold, as bits. */
const [TABLE, DISTANCE, LABEL] = [1, 2, 4];
const THINGS = TABLE | DISTANCE | LABEL;
/** Also set if it may have been put there since the last indirect jump. */
const FRESH = 8;

/** By register, or by a slot's distance from the top of the frame, which is negative. */
type State = ReadonlyMap<number, number>;

const RETURN_THUNK = "__x86_return_thunk";
const RETURNS_TWICE = /^_*((sig)?setjmp|getcontext|swapcontext|vfork)$/;

const EMPTY: State = new Map();

export interface Subject {
  readonly isRelative: boolean;
  /** The steps that name the table, each with the offset of the relocation by which it does. */
  readonly namers: ReadonlyMap<Step, number>;
}

/** Where the indirect jumps lead. One that is not in `known` may be a tail call, or go to any of `labels`. */
export interface Jumps {
  readonly known: ReadonlyMap<Step, readonly Step[]>;
  readonly labels: readonly Step[];
}

/** What a step takes in, and what it makes of that. */
interface Reading {
  /** What it jumps through, or writes to its destination; 0 for nothing marked. */
  readonly result: number;
  readonly isAllowed: boolean;
}

const UNTOUCHED: Reading = { result: 0, isAllowed: true };

/** Adds to the state under a key. Returns whether that has grown. */
function mergeInto<Key>(states: Map<Key, State>, key: Key, state: State): boolean {
  const before = states.get(key) ?? EMPTY;
  let hasNews = false;
  for (const [place, things] of state) hasNews ||= (things & ~(before.get(place) ?? 0)) !== 0;
  if (!hasNews) return false;
  const both = (entry: [number, number]): [number, number] => [
    entry[0],
    entry[1] | (before.get(entry[0]) ?? 0),
  ];
  states.set(key, before.size === 0 ? state : new Map([...before, ...[...state].map(both)]));
  return true;
}

export class Flow {
  private readonly states = new Map<Step, State>();
  /** By a list of targets, which many jumps may share: what has been passed to all of them. */
  private readonly broadcast = new Map<readonly Step[], State>();
  private predecessors: Map<Step, Step[]> | undefined;

  /** `isBold`: also take the ways that may not exist, such as past a call that never returns, and follow what an indirect jump leaves lying. */
  constructor(
    private readonly body: Body,
    private readonly subject: Subject,
    private readonly jumps: Jumps,
    private readonly isBold: boolean,
  ) {
    const pending = [...subject.namers.keys()];
    for (const step of pending) this.states.set(step, EMPTY);
    for (let step = pending.pop(); step; step = pending.pop()) {
      for (const [next, state] of this.waysOut(step))
        if (next && mergeInto(this.states, next, state)) pending.push(next);
    }
  }

  /** The jumps that take their targets from the table. */
  dispatchers(): Step[] {
    return [...this.states.keys()].filter(
      (step) => step.kind === Kind.IndirectJump && this.read(step).result === LABEL,
    );
  }

  /** `bold` is the same with all its ways, which has all that may come together in a sum. */
  isOnlyForJumps(bold: Flow): boolean {
    return [...this.states.keys()].every(
      (step) =>
        (this.read(step).isAllowed || bold.read(step).isAllowed) && this.keepsToItself(step),
    );
  }

  /** The slot that a step's operand is counted from, whether or not an index is added. */
  private slotOf(step: Step): number | undefined {
    const { memory } = this.body.effectOf(step);
    if (memory?.base === undefined) return undefined;
    const { register, depth } = this.body.frameAt(step);
    return memory.base === register ? memory.displacement - depth : undefined;
  }

  /** The marked slots that a step's operand overlaps. */
  private slotsUnder(step: Step, state: State): number[] {
    const { memory } = this.body.effectOf(step);
    const slot = memory?.index === undefined ? this.slotOf(step) : undefined;
    if (!memory?.size || slot === undefined) return [];
    const overlaps = (each: number): boolean =>
      each < slot + memory.size && slot < each + POINTER_SIZE;
    return [...state.keys()].filter((place) => place < 0 && overlaps(place));
  }

  /** Most steps have nothing to do with what is marked. */
  private touches(step: Step, state: State): boolean {
    const { reads, writes, memory } = this.body.effectOf(step);
    for (const place of state.keys()) {
      if (place === memory?.base || place === memory?.index) return true;
      if (place < 0 ? memory : includes(reads | writes, place)) return true;
    }
    return this.subject.namers.has(step);
  }

  private read(step: Step): Reading {
    const state = this.states.get(step) ?? EMPTY;
    if (!this.touches(step, state)) return UNTOUCHED;
    const { operation, reads, memory, destination, displacementAt } = this.body.effectOf(step);
    const held = (place?: number): number => (state.get(place ?? Number.NaN) ?? 0) & THINGS;
    let address = held(memory?.base) | held(memory?.index);
    let data = 0;
    for (const place of state.keys()) if (place >= 0 && includes(reads, place)) data |= held(place);
    for (const slot of memory?.isRead ? this.slotsUnder(step, state) : []) data |= held(slot);
    const isNamer = this.subject.namers.has(step);
    const isConstant = isNamer && this.subject.namers.get(step) !== step.start + displacementAt;
    if (isConstant) data |= TABLE;
    else if (isNamer) address |= TABLE;

    const gives = (result: number, isAllowed: boolean): Reading => ({ result, isAllowed });
    const loads = data === 0 && address === TABLE;
    const isBare = memory?.base === undefined && memory?.index === undefined;
    // No label is called, so what is was not the table's.
    if ((address | data) === 0 || step.kind === Kind.IndirectCall) return UNTOUCHED;
    if (held(memory?.index) && memory?.scale !== 1) return gives(0, false);
    if (operation === "lea" && isBare) return gives(TABLE, true);
    if (operation === "copy32" && isConstant) return gives(TABLE, true);
    if ((operation === "copy" || operation === "push") && !address) return gives(data, true);
    if (operation === "jump" && !address) return gives(data & LABEL, data === LABEL);
    if (!this.subject.isRelative) {
      if (operation === "jump" || (operation === "copy" && destination !== undefined))
        return gives(address & TABLE ? LABEL : 0, loads);
      const advances = operation === "lea" || (operation === "add" && !address);
      return gives(advances ? (address | data) & TABLE : 0, advances && (address | data) === TABLE);
    }
    const isLoad = (operation === "extend" || operation === "copy32") && destination !== undefined;
    if (isLoad && address) return gives(address & TABLE ? DISTANCE : 0, loads);
    if (operation === "extend") return gives(data & DISTANCE, data === DISTANCE);
    const isSum =
      (operation === "add" && !address) || (operation === "lea" && !memory?.displacement);
    const terms = isSum ? address | data : 0;
    return gives(terms & DISTANCE ? LABEL : 0, terms === (TABLE | DISTANCE));
  }

  private stateAfter(step: Step): State {
    const state = this.states.get(step) ?? EMPTY;
    if (!this.touches(step, state)) return state;
    const { overwrites, memory, destination, operation } = this.body.effectOf(step);
    const after = new Map(
      [...state].filter(([place]) => place < 0 || !includes(overwrites, place)),
    );
    for (const slot of memory?.isWritten ? this.slotsUnder(step, state) : []) after.delete(slot);
    const { result } = this.read(step);
    const slot = memory?.index === undefined ? this.slotOf(step) : undefined;
    const place = destination ?? (slot !== undefined && slot < 0 ? slot : undefined);
    if (result && operation !== "jump" && place !== undefined)
      after.set(place, (after.get(place) ?? 0) | result | FRESH);
    return after;
  }

  private waysOut(step: Step): [Step | undefined, State][] {
    const { body, isBold } = this;
    const after = this.stateAfter(step);
    const only = (keeps: (place: number, things: number) => boolean): State =>
      new Map([...after].filter(([place, things]) => keeps(place, things)));
    const isPreserved = (place: number): boolean => place < 0 || includes(PRESERVED, place);
    const ways: [Step | undefined, State][] = [];
    const pad = isBold ? body.padOf(step) : undefined;
    if (pad) ways.push([pad, only(isPreserved)]);
    if (step.kind === Kind.IndirectJump) {
      const stale = new Map([...after].map(([place, things]) => [place, things & THINGS]));
      const targets = this.jumps.known.get(step) ?? this.jumps.labels;
      if (isBold && mergeInto(this.broadcast, targets, stale))
        for (const next of targets) ways.push([next, stale]);
    } else if (isCall(step.kind) || body.effectOf(step).operation === "syscall") {
      const maySpare = isBold && !body.callsOut(step);
      const survives = (place: number, things: number): boolean =>
        isPreserved(place) || (maySpare && (place !== Register.Rax || things >= FRESH));
      ways.push([isBold ? step.next : body.surelyAfter(step), only(survives)]);
    } else {
      const isResumed = isBold && step.kind === Kind.Trap;
      ways.push([isResumed ? step.next : body.surelyAfter(step), after]);
      ways.push([step.to && body.at(step.to), after]);
    }
    return ways;
  }

  /** Whether nothing marked is stored where others can read it, or is handed to another function. */
  private keepsToItself(step: Step): boolean {
    const { operation, destination, memory } = this.body.effectOf(step);
    if (this.read(step).result && operation !== "jump" && destination === undefined) {
      const slot = memory?.index === undefined ? this.slotOf(step) : undefined;
      const isInFrame = slot !== undefined && slot < 0;
      const isPrivate = this.subject.isRelative
        ? isInFrame || operation === "push"
        : isInFrame &&
          operation !== "push" &&
          this.read(step).result === TABLE &&
          this.isSpill(slot);
      if (!isPrivate) return false;
    }
    // No C can name a table of distances, and so none can pass it on.
    if (this.subject.isRelative) return true;
    const handed = this.handedOver(step);
    return [...(this.states.get(step) ?? EMPTY)].every(([place, things]) => {
      if (place < 0) return true;
      // Some conventions pass arguments in the preserved registers too.
      if (isCall(step.kind) && things === (LABEL | FRESH) && includes(PRESERVED, place))
        return false;
      return !includes(handed, place) || (things < FRESH && this.mayBeSpoilt(step, place));
    });
  }

  private handedOver(step: Step): RegisterSet {
    const { body } = this;
    if (isCall(step.kind) || body.effectOf(step).operation === "syscall") return ARGUMENTS;
    if (step.kind === Kind.Stop || (step.to && body.calleeOf(step) === RETURN_THUNK))
      return RESULTS | PRESERVED;
    const isTailCall =
      step.kind === Kind.IndirectJump ? !this.jumps.known.has(step) : step.to && !body.at(step.to);
    return isTailCall ? ARGUMENTS | PRESERVED : 0;
  }

  /** It is loaded again, and lies below every part of the frame whose address is known to the program. */
  private isSpill(slot: number): boolean {
    const { body } = this;
    let isReloaded = false;
    for (const step of body.steps) {
      const { memory, operation, reads, writes } = body.effectOf(step);
      const { register, depth } = body.frameAt(step);
      const named = this.slotOf(step);
      const isAddressTaken = operation === "lea" || memory?.index !== undefined;
      if (named !== undefined && isAddressTaken && named <= slot) return false;
      const isFrameCopied =
        register !== undefined && includes(reads, register) && !includes(writes, register);
      if (isFrameCopied && -depth <= slot) return false;
      if (isCall(step.kind) && RETURNS_TWICE.test(body.calleeOf(step))) return false;
      isReloaded ||= named === slot && !!memory?.isRead;
    }
    return isReloaded;
  }

  /** Whether a way leads here from a call that spoils a register, or a jump that indexes by it. */
  private mayBeSpoilt(last: Step, register: Register): boolean {
    const { body } = this;
    this.predecessors ??= this.findPredecessors();
    const reached = new Set(this.predecessors.get(last));
    for (const step of reached) {
      const { writes, memory } = body.effectOf(step);
      if (body.callsOut(step) && includes(ARGUMENTS, register)) return true;
      if (step.kind === Kind.IndirectJump && memory?.index === register) return true;
      if (includes(writes, register)) continue;
      for (const before of this.predecessors.get(step) ?? []) reached.add(before);
    }
    return false;
  }

  private findPredecessors(): Map<Step, Step[]> {
    const { body } = this;
    const found = new Map(body.steps.map((step): [Step, Step[]] => [step, []]));
    for (const step of body.steps) {
      const direct = [step.to && body.at(step.to), body.surelyAfter(step)];
      for (const next of this.jumps.known.get(step) ?? direct)
        if (next) found.get(next)?.push(step);
    }
    return found;
  }
}
