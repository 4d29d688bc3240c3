// The instructions of a function and of its cold part, and how control passes between them. Where an
// indirect jump leads is not known here.

import { STT_SECTION } from "../../../object/elf/constants";
import type { Address } from "../../../object/rewrite/object";
import type { Relocation } from "../../../object/rewrite/output";
import {
  indexAt,
  isCall,
  isGuard,
  isJump,
  isStraight,
  Kind,
  neverGoesOn,
} from "../../../object/x86/decode";
import { type Effect, effectOf, FRAME_REGISTERS, type Register } from "../../../object/x86/effects";
import { biasInCode, meaningOf } from "../../../object/x86/relocations";
import { lastAtMost } from "../../pieces";
import { attempt, Refusal } from "../../refusal";
import { type Code, readCode } from "../code";
import type { ObjectIndex } from "../object-index";
import { readUnwinding, type Unwinding } from "../unwinding";

/** Code that is hardened against speculation jumps to these in place of `ret` and `jmp *%REGISTER`. */
const RETURN_THUNK = "__x86_return_thunk";
const JUMP_THUNK = /^__(x86_indirect_thunk|llvm_(external_)?retpoline|llvm_lvi_thunk)/;

export interface Part {
  readonly code: Code;
  readonly unwinding: readonly Unwinding[];
}

/** Its offsets count from the start of its part. */
export interface Instruction {
  readonly part: Part;
  readonly start: number;
  readonly end: number;
  readonly kind: Kind;
  readonly relocations: Relocation[];
  /** See `FlowGraph.effectOf`. */
  effect: Effect | undefined;
  /** The one that follows it in memory. */
  next: Instruction | undefined;
  /** Of a direct jump that stays within the function. */
  target: Instruction | undefined;
  /** Whether control may come to it other than from the one before. */
  isEntered: boolean;
}

/** The caller's stack pointer, as it was before the call, is `register` + `offset`. */
export interface FrameBase {
  readonly register: Register;
  readonly offset: number;
}

export class FlowGraph {
  readonly instructions: Instruction[] = [];
  /** By section, with the place of their first instruction among all. */
  private readonly parts = new Map<number, { part: Part; first: number }>();

  constructor(
    private readonly index: ObjectIndex,
    own: Part,
  ) {
    this.add(own);
    const cold = index.coldPartOf(own.code.slice.section);
    if (cold !== undefined) this.addCold(cold);
    for (const { part, first } of this.parts.values()) this.link(part, first);
  }

  has(section: number): boolean {
    return this.parts.has(section);
  }

  at({ section, offset }: Address): Instruction | undefined {
    const found = this.parts.get(section);
    const all = found?.part.code.instructions;
    const index = found && all ? indexAt(all, offset - found.part.code.slice.start) : -1;
    return found && all && index >= 0 && index < all.count
      ? this.instructions[found.first + index]
      : undefined;
  }

  effectOf(instruction: Instruction): Effect {
    const { part, start, end } = instruction;
    instruction.effect ??= effectOf(part.code.bytes, start, end);
    return instruction.effect;
  }

  /** Undefined where no unwind table says, or the rule is an expression. */
  frameAt({ part, start }: Instruction): FrameBase | undefined {
    const rows = part.unwinding[0]?.rows.list ?? [];
    const state = rows[lastAtMost(rows, start, (row) => row.at)]?.state;
    const register = state && !state.expression ? FRAME_REGISTERS[state.register] : undefined;
    return register === undefined ? undefined : { register, offset: state.offset };
  }

  /** Where an exception in this instruction lands. */
  padOf({ part, start }: Instruction): Instruction | undefined {
    const sites = part.unwinding.find(({ exceptions }) => exceptions)?.exceptions?.sites ?? [];
    const site = sites[lastAtMost(sites, start, (each) => each.start)];
    const isCovered = site && start < site.end && site.landingPad !== 0;
    return isCovered ? this.at(part.code.slice.addressAt(site.landingPad)) : undefined;
  }

  /** The symbol that an instruction calls or jumps to; "" if it does neither, or names none. */
  calleeOf({ kind, relocations: [callee] }: Instruction): string {
    return callee && !isStraight(kind) ? this.index.object.symbols.name(callee.symbol) : "";
  }

  returns(instruction: Instruction): boolean {
    const { kind } = instruction;
    return (
      kind === Kind.Stop || (kind === Kind.Jump && this.calleeOf(instruction) === RETURN_THUNK)
    );
  }

  /** Whether it jumps to an address that the program may have worked out, which one from the GOT is not. */
  jumpsToValue(instruction: Instruction): boolean {
    const { kind, relocations } = instruction;
    if (kind !== Kind.IndirectJump)
      return isJump(kind) && JUMP_THUNK.test(this.calleeOf(instruction));
    return !relocations.some((each) => meaningOf(each) === "indirectDistance");
  }

  /**
   * A compiler that sees the function it calls may keep values in any register that it spares. A system
   * call spares nearly all, as does a call for thread-local data through its descriptor.
   */
  maySpareRegisters({ kind, relocations: [callee] }: Instruction): boolean {
    if (kind === Kind.IndirectCall) return !!callee && meaningOf(callee) === "marker";
    return !callee || !this.index.object.symbols.isUndefined(callee.symbol);
  }

  /**
   * Whether control surely can pass to the next instruction. Nothing marks a call that never returns,
   * but what follows one is padding, or is entered from elsewhere.
   */
  surelyGoesOn({ kind, next }: Instruction): boolean {
    if (!next || neverGoesOn(kind)) return false;
    return !isCall(kind) || !(next.isEntered || next.kind === Kind.Nop);
  }

  /** Such code can only be entered at an address that the program has worked out. */
  hasCodeWithNoWayIn(): boolean {
    let isReached = true;
    for (const { part, kind, start, isEntered } of this.instructions) {
      isReached ||= isEntered || start === 0;
      const { bytes, instructions } = part.code;
      if (
        !isReached &&
        kind !== Kind.Nop &&
        !isGuard(bytes, instructions, indexAt(instructions, start))
      )
        return true;
      if (neverGoesOn(kind) && kind !== Kind.Trap) isReached = false;
    }
    return false;
  }

  private sectionNamedBy({ symbol }: Relocation): number {
    const { symbols } = this.index.object;
    return symbols.type(symbol) === STT_SECTION ? symbols.section(symbol) : 0;
  }

  /** One that is not understood is left out, and so counts as some other function. */
  private addCold(section: number): void {
    const { index } = this;
    const part = attempt("damaged", () => {
      const slice = index.object.whole(section);
      return {
        code: readCode(slice, index.decode),
        unwinding: readUnwinding(index.object, index.framesOf(slice), slice),
      };
    });
    if (!(part instanceof Refusal)) this.add(part);
    else if (part.finding) throw part;
  }

  private add(part: Part): void {
    const { count, offsets, kinds } = part.code.instructions;
    const first = this.instructions.length;
    this.parts.set(part.code.slice.section, { part, first });
    let last: Instruction | undefined;
    for (let at = 0; at < count; at++) {
      const instruction: Instruction = {
        part,
        start: offsets[at],
        end: offsets[at + 1],
        kind: kinds[at],
        relocations: [],
        effect: undefined,
        next: undefined,
        target: undefined,
        isEntered: false,
      };
      if (last) last.next = instruction;
      last = instruction;
      this.instructions.push(instruction);
    }
    let at = first;
    for (const relocation of part.code.slice.relocations()) {
      while (this.instructions[at].end <= relocation.offset) at++;
      this.instructions[at].relocations.push(relocation);
    }
  }

  /** Says that control may come to a place from elsewhere. Returns the instruction there. */
  enter(address: Address): Instruction | undefined {
    const instruction = this.at(address);
    if (instruction) instruction.isEntered = true;
    return instruction;
  }

  private link({ code, unwinding }: Part, first: number): void {
    const { count, kinds, targets } = code.instructions;
    for (let at = 0; at < count; at++) {
      if (!isJump(kinds[at])) continue;
      const jump = this.instructions[first + at];
      const [relocation] = jump.relocations;
      jump.target = this.enter(
        relocation
          ? {
              section: this.sectionNamedBy(relocation),
              offset: relocation.addend + biasInCode(relocation),
            }
          : code.slice.addressAt(targets[at]),
      );
    }
    for (const { landingPad } of unwinding.flatMap(({ exceptions }) => exceptions?.sites ?? []))
      if (landingPad !== 0) this.enter(code.slice.addressAt(landingPad));
  }
}
