// A function as it was, with its cold part, as one list of steps.

import { STT_SECTION } from "../../object/elf/constants";
import type { Address, ObjectFile } from "../../object/rewrite/object";
import type { Relocation } from "../../object/rewrite/output";
import { decode, isCall, Kind, neverGoesOn } from "../../object/x86/decode";
import { type Effect, effectOf, FRAME_REGISTERS, type Register } from "../../object/x86/effects";
import { demand, faultOf } from "./fault";
import type { TableReader, Tables } from "./tables";

export interface Step {
  readonly section: number;
  readonly start: number;
  readonly end: number;
  readonly kind: Kind;
  readonly relocations: readonly Relocation[];
  /** Where a direct jump leads. */
  readonly to: Address | undefined;
}

const NONE: readonly Relocation[] = [];

interface Part {
  readonly bytes: Buffer;
  readonly tables: Tables;
  readonly byStart: Map<number, Step>;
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
  private readonly parts = new Map<number, Part>();

  /** `others` are sections that may be its cold part, besides those that it jumps to. */
  constructor(
    readonly object: ObjectFile,
    private readonly reader: TableReader,
    own: number,
    others: readonly number[],
  ) {
    this.add(own);
    const named = this.steps.map(({ to }) => to?.section ?? 0);
    for (const section of new Set([...named, ...others])) {
      // One that cannot be read counts as another function.
      if (isColdPartOf(object, own, section)) faultOf(() => this.add(section));
    }
    for (const { to } of this.steps) if (to) this.joins.add(this.at(to));
    for (const [section, { tables }] of this.parts)
      for (const offset of tables.pads) this.joins.add(this.at({ section, offset }));
  }

  has(section: number): boolean {
    return this.parts.has(section);
  }

  at({ section, offset }: Address): Step | undefined {
    return this.parts.get(section)?.byStart.get(offset);
  }

  after({ section, end }: Step): Step | undefined {
    return this.at({ section, offset: end });
  }

  /** A call may never return if other code leads to what follows it, or if that is padding. */
  surelyAfter(step: Step): Step | undefined {
    const next = neverGoesOn(step.kind) ? undefined : this.after(step);
    const isOpen = isCall(step.kind) && (this.joins.has(next) || next?.kind === Kind.Nop);
    return isOpen ? undefined : next;
  }

  effectOf({ section, start, end }: Step): Effect {
    return effectOf(this.partOf(section).bytes, start, end);
  }

  padOf({ section, start }: Step): Step | undefined {
    const offset = this.partOf(section).tables.padAt(start);
    return offset === undefined ? undefined : this.at({ section, offset });
  }

  /** The register from which the frame is counted, and how far below its top that points. */
  frameAt({ section, start }: Step): { register: Register | undefined; depth: number } {
    const { register, offset } = this.partOf(section).tables.frameAt(start);
    return { register: FRAME_REGISTERS[register], depth: offset };
  }

  /** Only such a call surely spoils the registers that the convention lets it. */
  callsOut({ kind, relocations: [relocation] }: Step): boolean {
    const isUndefined = !!relocation && this.object.symbols.isUndefined(relocation.symbol);
    return kind === Kind.IndirectCall || (kind === Kind.Call && isUndefined);
  }

  private partOf(section: number): Part {
    return this.parts.get(section) as Part;
  }

  /** The section that a relocation names by itself, and not by a symbol in it; otherwise 0. */
  private sectionOf({ symbol }: Relocation): number {
    const { symbols } = this.object;
    return symbols.type(symbol) === STT_SECTION ? symbols.section(symbol) : 0;
  }

  private add(section: number): void {
    const { bytes, relocations } = this.object.contents(section);
    const all = decode(bytes);
    demand(all, "it does not decode");
    const tables = this.reader.of(section, (pad) => pad);
    const byStart = new Map<number, Step>();
    const sorted = relocations.within(0, bytes.length);
    for (let at = 0, next = 0; at < all.count; at++) {
      const [start, end, kind] = [all.offsets[at], all.offsets[at + 1], all.kinds[at]];
      const first = next;
      while (sorted[next]?.offset < end) next++;
      const own = first === next ? NONE : sorted.slice(first, next);
      const [relocation] = own;
      const target = relocation
        ? { section: this.sectionOf(relocation), offset: relocation.addend + 4 }
        : { section, offset: all.targets[at] };
      const to = kind === Kind.Jump || kind === Kind.Branch ? target : undefined;
      byStart.set(start, { section, start, end, kind, relocations: own, to });
    }
    this.parts.set(section, { bytes, tables, byStart });
    for (const step of byStart.values()) this.steps.push(step);
  }
}
