// The instructions of a function and of its cold part, and how control passes between them. Where an
// indirect jump leads is not known here.

import { STT_SECTION } from "../../../object/elf/constants";
import type { Address } from "../../../object/rewrite/object";
import type { Relocation } from "../../../object/rewrite/output";
import { indexAt, isCall, isGuard, Kind, NO_TARGET, neverGoesOn } from "../../../object/x86/decode";
import { type Effect, effectOf, FRAME_REGISTERS, type Register } from "../../../object/x86/effects";
import { lastAtMost } from "../../pieces";
import { attempt, Refusal } from "../../refusal";
import { type Code, readCode } from "../code";
import type { ObjectIndex } from "../object-index";
import { readUnwinding, type Unwinding } from "../unwinding";

export interface Part {
  readonly section: number;
  readonly code: Code;
  readonly unwinding: readonly Unwinding[];
}

export interface Instruction {
  readonly part: Part;
  readonly start: number;
  readonly end: number;
  readonly kind: Kind;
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
    const cold = index.coldPartOf(own.section);
    if (cold !== undefined) this.addCold(cold);
    for (const { part, first } of this.parts.values()) this.link(part, first);
  }

  get sections(): number[] {
    return [...this.parts.keys()];
  }

  has(section: number): boolean {
    return this.parts.has(section);
  }

  at({ section, offset }: Address): Instruction | undefined {
    const found = this.parts.get(section);
    const all = found?.part.code.instructions;
    const index = all ? indexAt(all, offset) : -1;
    return found && all && index >= 0 && index < all.count
      ? this.instructions[found.first + index]
      : undefined;
  }

  /** The instruction that has a byte of one of the parts. */
  around({ section, offset }: Address): Instruction {
    let start = offset;
    while (start > 0 && !this.at({ section, offset: start })) start--;
    return this.at({ section, offset: start }) as Instruction;
  }

  relocationsIn(section: number): Relocation[] {
    return this.index.object.contents(section).relocations.within(0, Number.POSITIVE_INFINITY);
  }

  effectOf({ part, start, end }: Instruction): Effect {
    return effectOf(part.code.bytes, start, end);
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
    return isCovered ? this.at({ section: part.section, offset: site.landingPad }) : undefined;
  }

  /** A compiler that sees the function it calls may keep values in any register that it spares. */
  callsIntoThisObject({ part, kind, start, end }: Instruction): boolean {
    const { object } = this.index;
    const [callee] = object.contents(part.section).relocations.within(start, end);
    return kind === Kind.Call && (!callee || !object.symbols.isUndefined(callee.symbol));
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
      const code = readCode(index.object.contents(section));
      const unwinding = readUnwinding(index.object, index.framesOf(section), code.bytes.length);
      return { section, code, unwinding };
    });
    if (!(part instanceof Refusal)) this.add(part);
    else if (part.finding) throw part;
  }

  private add(part: Part): void {
    const { count, offsets, kinds } = part.code.instructions;
    this.parts.set(part.section, { part, first: this.instructions.length });
    let last: Instruction | undefined;
    for (let at = 0; at < count; at++) {
      const instruction: Instruction = {
        part,
        start: offsets[at],
        end: offsets[at + 1],
        kind: kinds[at],
        next: undefined,
        target: undefined,
        isEntered: false,
      };
      if (last) last.next = instruction;
      last = instruction;
      this.instructions.push(instruction);
    }
  }

  /** Says that control may come to a place from elsewhere. Returns the instruction there. */
  enter(address: Address): Instruction | undefined {
    const instruction = this.at(address);
    if (instruction) instruction.isEntered = true;
    return instruction;
  }

  private link({ section, code, unwinding }: Part, first: number): void {
    const { object } = this.index;
    const { count, kinds, targets } = code.instructions;
    for (let at = 0; at < count; at++) {
      if (kinds[at] !== Kind.Jump && kinds[at] !== Kind.Branch) continue;
      const jump = this.instructions[first + at];
      if (targets[at] !== NO_TARGET) {
        jump.target = this.enter({ section, offset: targets[at] });
        continue;
      }
      const [relocation] = object.contents(section).relocations.within(jump.start, jump.end);
      jump.target = this.enter({
        section: this.sectionNamedBy(relocation),
        offset: relocation.addend + 4,
      });
    }
    for (const { landingPad } of unwinding.flatMap(({ exceptions }) => exceptions?.sites ?? []))
      if (landingPad !== 0) this.enter({ section, offset: landingPad });
  }
}
