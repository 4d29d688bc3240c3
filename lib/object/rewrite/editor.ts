// Changes to an x86-64 object. Nothing in it moves: relocations and symbols are changed where they are,
// and whatever grows or is new goes at the end, with a new section table. Sections keep their numbers.
// A new symbol is numbered after the last until the object is written; see numbering.ts.

import { SHF_ALLOC, SHF_GROUP, SHT_GROUP, STT_SECTION } from "../elf/constants";
import type { ElfFile } from "../elf/file";
import { GROUP_ENTRY_SIZE } from "../elf/records";
import type { ObjectFile } from "./object";
import { Output } from "./output";

export interface AddedSection {
  readonly name: string;
  readonly type: number;
  readonly flags: number;
  readonly alignment: number;
  /** The section whose group it joins, if that is in one. */
  readonly companion?: number;
}

export interface AddedSymbol {
  readonly name: string;
  readonly type: number;
  readonly section: number;
  readonly offset: number;
  readonly size: number;
}

/** By section: the group section that lists it. */
function groupsIn(elf: ElfFile): Map<number, number> {
  const groups = new Map<number, number>();
  for (let index = 1; index < elf.sectionCount; index++) {
    if (elf.sectionTypes[index] !== SHT_GROUP) continue;
    const entries = elf.sectionContents(index);
    // The first entry is the group's flags.
    for (let at = GROUP_ENTRY_SIZE; at + GROUP_ENTRY_SIZE <= entries.length; at += GROUP_ENTRY_SIZE)
      groups.set(entries.readUInt32LE(at), index);
  }
  return groups;
}

export class Editor {
  readonly sections: AddedSection[] = [];
  /** All local. */
  readonly symbols: AddedSymbol[] = [];
  /** By section: what is added at its end. */
  readonly tails = new Map<number, Output>();
  /** By symbol: the section at whose start it now is. */
  readonly moves = new Map<number, { readonly section: number; readonly size: number }>();

  private readonly sectionSymbols = new Map<number, number>();
  private readonly byName = new Map<string, number>();
  private groups: Map<number, number> | undefined;

  constructor(readonly object: ObjectFile) {
    const { symbols } = object;
    for (let symbol = 1; symbol < symbols.count; symbol++) {
      if (symbols.type(symbol) === STT_SECTION)
        this.sectionSymbols.set(symbols.section(symbol), symbol);
    }
  }

  addSection(section: AddedSection): number {
    const isInGroup =
      section.companion !== undefined && this.groupOf(section.companion) !== undefined;
    const flags = (section.flags & ~SHF_GROUP) | (isInGroup ? SHF_GROUP : 0);
    const index = this.object.elf.sectionCount + this.sections.length;
    this.sections.push({ ...section, flags });
    return index;
  }

  /** The section of this name that is not loaded and in no group, which is made if there is none. */
  debugSection(name: string, type: number): number {
    const known = this.byName.get(name);
    if (known !== undefined) return known;
    const { object } = this;
    const isShared = (each: number): boolean =>
      !(object.elf.sectionFlags(each) & (SHF_GROUP | SHF_ALLOC));
    let index = object.sectionsNamed(name).find(isShared);
    if (index === undefined) index = this.addSection({ name, type, flags: 0, alignment: 1 });
    this.byName.set(name, index);
    return index;
  }

  addSymbol(symbol: AddedSymbol): number {
    const index = this.object.symbols.count + this.symbols.length;
    this.symbols.push(symbol);
    return index;
  }

  /** The section's own symbol, which is made if it has none. */
  symbolOf(section: number): number {
    const known = this.sectionSymbols.get(section);
    if (known !== undefined) return known;
    const symbol = this.addSymbol({ name: "", type: STT_SECTION, section, offset: 0, size: 0 });
    this.sectionSymbols.set(section, symbol);
    return symbol;
  }

  /** What is written to it goes at the end of the section. */
  tailOf(section: number): Output {
    const tail = this.tails.get(section) ?? new Output();
    this.tails.set(section, tail);
    return tail;
  }

  /** With what has been added. */
  sizeOf(section: number): number {
    const own =
      section < this.object.elf.sectionCount ? this.object.contents(section).bytes.length : 0;
    return own + (this.tails.get(section)?.length ?? 0);
  }

  /** The group section that lists a section of the object. */
  groupOf(section: number): number | undefined {
    this.groups ??= groupsIn(this.object.elf);
    return this.groups.get(section);
  }
}
