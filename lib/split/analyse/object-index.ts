// What all the functions of an object need to look up in it. Each index is made when it is first used.

import { SHF_ALLOC, SHF_EXECINSTR, STB_LOCAL, STT_SECTION } from "../../object/elf/constants";
import type { Extent, ObjectFile } from "../../object/rewrite/object";
import type { Relocation } from "../../object/rewrite/output";
import type { Decoder } from "../../object/x86/decode";
import { userOfField } from "../../object/x86/opcodes";
import { biasInCode, isRelative } from "../../object/x86/relocations";
import { append } from "../../support/collections";
import { lastAtMost, type Range } from "../pieces";
import { type FrameSite, findFrames } from "./frames";

/** A relocation that points into data. */
export interface Pointer {
  /** The section that has the relocation. */
  readonly from: number;
  readonly offset: number;
  /** Whether code reads or writes just there, and so keeps no address. */
  readonly isAccess: boolean;
}

/** A named variable. */
export interface Variable extends Range {
  readonly isLocal: boolean;
}

/** The longest constant that may follow an operand, and so move what the operand is relative to. */
const LONGEST_CONSTANT = 4;

const COLD_PREFIX = ".text.unlikely";
const WARM_PREFIX = /^\.text(\.(hot|startup|exit)(?=\.|$))?/;

export class ObjectIndex {
  private readonly frames: Map<number, FrameSite[]>;
  /** These two are by section, and by rising offset. */
  private pointers: Map<number, Pointer[]> | undefined;
  private variables: Map<number, Variable[]> | undefined;

  /** By name. */
  private coldSections: Map<string, number> | undefined;

  constructor(
    readonly object: ObjectFile,
    readonly decode: Decoder,
  ) {
    this.frames = findFrames(object);
  }

  /** The unwind entries that start within some code. */
  framesOf({ section, start, end }: Extent): FrameSite[] {
    return (this.frames.get(section) ?? []).filter(
      ({ codeStart }) => codeStart >= start && codeStart < end,
    );
  }

  /**
   * GCC moves what it takes for cold out of `.text.f` into `.text.unlikely.f`, which shares f's frame and
   * jumps back into it.
   */
  coldPartOf(section: number): number | undefined {
    const { elf } = this.object;
    this.coldSections ??= new Map(
      [...elf.sectionTypes.keys()]
        .filter((index) => elf.sectionNameStartsWith(index, COLD_PREFIX))
        .map((index) => [elf.sectionName(index), index]),
    );
    if (this.coldSections.size === 0) return undefined;
    // The function may itself be called `hot`.
    const names = [WARM_PREFIX, ".text"].map((prefix) =>
      elf.sectionName(section).replace(prefix, COLD_PREFIX),
    );
    return this.coldSections.get(names[1]) ?? this.coldSections.get(names[0]);
  }

  /** All that may point into a range of a section of data. */
  pointersInto(section: number, { start, end }: Range): Pointer[] {
    this.pointers ??= this.findPointers();
    const all = this.pointers.get(section) ?? [];
    const after = (offset: number): number => lastAtMost(all, offset, (each) => each.offset) + 1;
    return all
      .slice(after(start - LONGEST_CONSTANT - 1), after(end - 1))
      .filter(({ offset, isAccess }) => offset >= start || isAccess);
  }

  /** The variable that holds a byte. One whose size is not given holds only its first. */
  variableAt(section: number, offset: number): Variable | undefined {
    this.variables ??= this.findVariables();
    const all = this.variables.get(section) ?? [];
    const variable = all[lastAtMost(all, offset, ({ start }) => start)];
    return variable && offset < variable.end ? variable : undefined;
  }

  private isData(section: number): boolean {
    const { elf } = this.object;
    if (section === 0 || section >= elf.sectionCount) return false;
    return (elf.sectionFlags(section) & (SHF_ALLOC | SHF_EXECINSTR)) === SHF_ALLOC;
  }

  private pointerOf(from: number, code: Buffer | undefined, relocation: Relocation): Pointer {
    const { offset } = this.object.addressOf(relocation);
    if (!code || !isRelative(relocation)) return { from, offset, isAccess: false };
    return {
      from,
      offset: offset + biasInCode(relocation),
      isAccess: userOfField(code, relocation.offset) !== "lea",
    };
  }

  private findPointers(): Map<number, Pointer[]> {
    const { object } = this;
    const { elf, symbols } = object;
    const found = new Map<number, Pointer[]>();
    for (let from = 1; from < elf.sectionCount; from++) {
      const flags = elf.sectionFlags(from);
      if (!object.relocatedBy[from] || !(flags & SHF_ALLOC)) continue;
      const code = flags & SHF_EXECINSTR ? elf.sectionContents(from) : undefined;
      const relocations = object.relocationsOf(from);
      for (let entry = 0; entry < relocations.count; entry++) {
        const section = symbols.section(relocations.symbol(entry));
        if (this.isData(section))
          append(found, section, this.pointerOf(from, code, relocations.get(entry)));
      }
    }
    for (const pointers of found.values()) pointers.sort((a, b) => a.offset - b.offset);
    return found;
  }

  /** Symbols that overlap, as an alias and its variable do, make one. */
  private findVariables(): Map<number, Variable[]> {
    const { symbols } = this.object;
    const named = new Map<number, Variable[]>();
    for (let symbol = 1; symbol < symbols.count; symbol++) {
      const [section, start] = [symbols.section(symbol), symbols.value(symbol)];
      if (symbols.type(symbol) === STT_SECTION || !this.isData(section)) continue;
      const end = start + Math.max(symbols.size(symbol), 1);
      append(named, section, { start, end, isLocal: symbols.binding(symbol) === STB_LOCAL });
    }
    return new Map([...named].map(([section, variables]) => [section, merged(variables)]));
  }
}

function merged(variables: Variable[]): Variable[] {
  const result: Variable[] = [];
  for (const next of variables.sort((a, b) => a.start - b.start)) {
    const last = result.at(-1);
    if (!last || last.end <= next.start) result.push(next);
    else {
      const end = Math.max(last.end, next.end);
      result[result.length - 1] = { start: last.start, end, isLocal: last.isLocal && next.isLocal };
    }
  }
  return result;
}
