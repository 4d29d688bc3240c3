// A function as it was, with its cold part, as one list of steps.

import { STT_SECTION } from "../../object/elf/constants";
import type { Address, ObjectFile } from "../../object/rewrite/object";
import type { Relocation } from "../../object/rewrite/output";
import { isCall, isJump, Kind, neverGoesOn } from "../../object/x86/decode";
import { type Effect, effectOf, FRAME_REGISTERS, type Register } from "../../object/x86/effects";
import { meaningOf } from "../../object/x86/relocations";
import { faultOf } from "./fault";
import { FIELD, Side } from "./side";
import type { TableReader } from "./tables";

/** Its offsets count from the start of its part. */
export interface Step {
  readonly part: Side;
  readonly index: number;
  readonly start: number;
  readonly end: number;
  readonly kind: Kind;
  readonly relocations: readonly Relocation[];
  /** Where a direct jump leads. */
  readonly to: Address | undefined;
  /** The one that follows it in memory. */
  next: Step | undefined;
  /** See `Body.effectOf`. */
  effect: Effect | undefined;
}

/** GCC names a function's cold part as it does the function's section, with `unlikely` for any prefix. */
export function isColdPartOf({ elf }: ObjectFile, own: number, section: number): boolean {
  const exists = section > 0 && section < elf.sectionCount && section !== own;
  const end = exists ? /^\.text\.unlikely(.*)$/s.exec(elf.sectionName(section))?.[1] : undefined;
  const prefixes = end === undefined ? [] : ["", ".hot", ".startup", ".exit"];
  return prefixes.some((prefix) => elf.sectionName(own) === `.text${prefix}${end}`);
}

export class Body {
  readonly steps: Step[] = [];
  /** The steps that control may come to other than from the one before. */
  readonly joins = new Set<Step | undefined>();
  /** By section, and then by offset in it. */
  private readonly parts = new Map<number, Map<number, Step>>();

  /** `others` are sections that may be its cold part, besides those that it jumps to. */
  constructor(
    readonly object: ObjectFile,
    reader: TableReader,
    own: Side,
    others: readonly number[],
  ) {
    this.add(own);
    const named = this.steps.map(({ to }) => to?.section ?? 0);
    for (const section of new Set([...named, ...others])) {
      // One that cannot be read counts as another function.
      if (isColdPartOf(object, own.slice.section, section))
        faultOf(() => this.add(new Side(object, object.whole(section), reader)));
    }
    for (const { to } of this.steps) if (to) this.joins.add(this.at(to));
    for (const { slice, tables } of new Set(this.steps.map(({ part }) => part)))
      for (const pad of tables.pads) this.joins.add(this.at(slice.addressAt(pad)));
  }

  has(section: number): boolean {
    return this.parts.has(section);
  }

  at({ section, offset }: Address): Step | undefined {
    return this.parts.get(section)?.get(offset);
  }

  /** A call may never return if other code leads to what follows it, or if that is padding. */
  surelyAfter({ kind, next }: Step): Step | undefined {
    const isOpen = isCall(kind) && (this.joins.has(next) || next?.kind === Kind.Nop);
    return isOpen || neverGoesOn(kind) ? undefined : next;
  }

  effectOf(step: Step): Effect {
    step.effect ??= effectOf(step.part.bytes, step.start, step.end);
    return step.effect;
  }

  padOf({ part, start }: Step): Step | undefined {
    const pad = part.tables.padAt(start);
    return pad === undefined ? undefined : this.at(part.slice.addressAt(pad));
  }

  /** The register from which the frame is counted, and how far below its top that points. */
  frameAt({ part, start }: Step): { register: Register | undefined; depth: number } {
    const { from, offset } = part.tables.baseAt(start);
    return {
      register: typeof from === "number" ? FRAME_REGISTERS[from] : undefined,
      depth: offset,
    };
  }

  /** Only such a call surely spoils the registers that the convention lets it. */
  callsOut({ kind, relocations: [relocation] }: Step): boolean {
    if (kind === Kind.IndirectCall) return !relocation || meaningOf(relocation) !== "marker";
    return kind === Kind.Call && !!relocation && this.object.symbols.isUndefined(relocation.symbol);
  }

  /** The symbol that a step calls or jumps to; "" if it names none. */
  calleeOf({ relocations: [relocation] }: Step): string {
    return relocation ? this.object.symbols.name(relocation.symbol) : "";
  }

  /** Section 0 stands for another function. */
  private targetOf(part: Side, index: number): Address {
    const [relocation] = part.relocationsOf(index);
    if (!relocation) return part.slice.addressAt(part.all.targets[index]);
    const { symbols } = this.object;
    const isSection = symbols.type(relocation.symbol) === STT_SECTION;
    return {
      section: isSection ? symbols.section(relocation.symbol) : 0,
      offset: relocation.addend + FIELD,
    };
  }

  private add(part: Side): void {
    const { count, offsets, kinds } = part.all;
    const byOffset = new Map<number, Step>();
    let last: Step | undefined;
    for (let at = 0; at < count; at++) {
      const step: Step = {
        part,
        index: at,
        start: offsets[at],
        end: offsets[at + 1],
        kind: kinds[at],
        relocations: part.relocationsOf(at),
        to: isJump(kinds[at]) ? this.targetOf(part, at) : undefined,
        next: undefined,
        effect: undefined,
      };
      if (last) last.next = step;
      last = step;
      byOffset.set(part.slice.start + step.start, step);
      this.steps.push(step);
    }
    this.parts.set(part.slice.section, byOffset);
  }
}
