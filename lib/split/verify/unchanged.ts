// Holds the written object against the user's. All that may differ is this:
//
//     The symbols of a split function, which move to its copy and take its size.
//     References to a split function, which are handed to the caller to judge.
//     The numbers of the global symbols, since new local ones come before them.
//     The ends of string tables, groups, unwind tables and debug information, which may grow.
//
// What is new must be a copy, its exception table, debug information, or the relocations of these.

import {
  SHF_ALLOC,
  SHF_COMPRESSED,
  SHF_GROUP,
  SHF_INFO_LINK,
  SHF_WRITE,
  SHT_GROUP,
  SHT_LLVM_ADDRSIG,
  SHT_LLVM_CALL_GRAPH_PROFILE_V0,
  SHT_PROGBITS,
  SHT_REL,
  SHT_RELA,
  SHT_STRTAB,
  SHT_SYMTAB,
  STB_LOCAL,
  STT_FUNC,
  STT_SECTION,
} from "../../object/elf/constants";
import { Cursor } from "../../object/elf/cursor";
import type { Extent, ObjectFile } from "../../object/rewrite/object";
import type { Relocation } from "../../object/rewrite/output";
import { demand } from "./fault";

/** The file's header, but for where the section table is, and how many sections it has. */
const FIXED_IN_HEADER = [
  [0, 40],
  [48, 60],
  [62, 64],
];
const [SYMBOL_SIZE, RELA_SIZE, REL_SIZE, EDGE_SIZE] = [24, 24, 16, 16];
/** Where the symbol's number is in a relocation, and the alignment in a compressed section. */
const [SYMBOL_FIELD, ALIGNMENT_FIELD] = [12, 16];
/** A symbol starts with its name, type, binding and visibility. */
const FIXED_IN_SYMBOL = 6;
const IN_UNITS = /^\.debug_(info|line|aranges|rnglists|loclists)$/;
const DWARF_VERSIONS = [2, 3, 4, 5];
const [WORD, VERSION_SIZE] = [4, 2];
const MAY_GROW = /^\.(eh_frame|debug_\w+)$/;

/** A function, and the section of the written object that is its copy. */
export interface Copy {
  readonly original: Extent;
  readonly copy: number;
}

/** A relocation whose symbol was in a split function's section, as it was and as it is. */
export interface Reference {
  /** The section that it applies to. */
  readonly section: number;
  readonly was: Relocation;
  readonly is: Relocation;
}

function startsWith(bytes: Buffer, start: Buffer): boolean {
  return start.equals(bytes.subarray(0, start.length));
}

/** They follow a word of flags. */
function membersOf({ elf }: ObjectFile, group: number): number[] {
  const cursor = new Cursor(elf.sectionContents(group), WORD);
  const members: number[] = [];
  while (!cursor.isDone) members.push(cursor.unsigned(WORD));
  return members;
}

export class Comparison {
  /** By an original's section. Debug information that is as it was, and names no function, is left out. */
  private readonly references = new Map<number, Reference[]>();
  private readonly symbolTable: number;
  private readonly firstGlobal: number;
  private readonly addedSymbols: number;
  /** By an original's section. */
  private readonly copies: ReadonlyMap<number, Copy>;
  private readonly copied: ReadonlySet<number>;
  /** By section of the new object. */
  private readonly groups = new Map<number, number>();

  constructor(
    private readonly old: ObjectFile,
    private readonly made: ObjectFile,
    all: readonly Copy[],
  ) {
    this.copies = new Map(all.map((each) => [each.original.section, each]));
    demand(this.copies.size === all.length, "two functions share a section");
    this.symbolTable = old.elf.sectionTypes.indexOf(SHT_SYMTAB);
    this.firstGlobal = old.elf.sectionInfo(this.symbolTable);
    this.addedSymbols = made.symbols.count - old.symbols.count;
    this.copied = new Set(all.map(({ copy }) => copy));
    for (const original of this.copies.keys()) this.references.set(original, []);
  }

  run(): void {
    const { old, made } = this;
    for (const [start, end] of FIXED_IN_HEADER)
      demand(old.bytes.compare(made.bytes, start, end, start, end) === 0, "the header has changed");
    demand(made.elf.sectionCount > old.elf.sectionCount, "no section was added");
    for (let section = 0; section < old.elf.sectionCount; section++) {
      this.compareHeaders(section);
      this.compareContents(section);
    }
    for (let section = old.elf.sectionCount; section < made.elf.sectionCount; section++)
      this.checkAdded(section);
    for (const { original, copy } of this.copies.values()) this.checkCopy(original.section, copy);
  }

  referencesTo({ original }: Copy): readonly Reference[] {
    return this.references.get(original.section) ?? [];
  }

  renumbered(symbol: number): number {
    return symbol < this.firstGlobal ? symbol : symbol + this.addedSymbols;
  }

  private isInflated(section: number): boolean {
    const flags = this.old.elf.sectionFlags(section) & ~this.made.elf.sectionFlags(section);
    return (flags & SHF_COMPRESSED) !== 0;
  }

  private compareHeaders(section: number): void {
    const [old, made] = [this.old.elf, this.made.elf];
    const [type, info] = [old.sectionType(section), old.sectionInfo(section)];
    const isInflated = this.isInflated(section);
    const alignment = isInflated
      ? new Cursor(old.sectionContents(section), ALIGNMENT_FIELD).unsigned(2 * WORD)
      : old.sectionAlignment(section);
    const namesSymbol = type === SHT_GROUP || type === SHT_SYMTAB;
    const isSame =
      made.sectionType(section) === type &&
      made.sectionFlags(section) ===
        old.sectionFlags(section) - (isInflated ? SHF_COMPRESSED : 0) &&
      made.sectionInfo(section) === (namesSymbol ? this.renumbered(info) : info) &&
      made.sectionAlignment(section) === alignment &&
      made.sectionLink(section) === old.sectionLink(section) &&
      made.sectionAddress(section) === old.sectionAddress(section) &&
      made.sectionEntrySize(section) === old.sectionEntrySize(section) &&
      made.sectionName(section) === old.sectionName(section) &&
      (old.hasContents(section) || made.sectionSize(section) === old.sectionSize(section));
    demand(isSame, "a section's header has changed");
  }

  private compareContents(section: number): void {
    const { old, made } = this;
    const type = old.elf.sectionType(section);
    if (type === SHT_RELA) {
      this.compareRelocations(section);
      return;
    }
    const [before, after] = [old.elf.sectionContents(section), made.elf.sectionContents(section)];
    if (type === SHT_SYMTAB) this.compareSymbols(before, after);
    else if (type === SHT_GROUP) this.compareGroups(section, before, after);
    else if (type === SHT_REL) this.compareRecords(before, after, REL_SIZE, [SYMBOL_FIELD]);
    else if (type === SHT_LLVM_CALL_GRAPH_PROFILE_V0)
      this.compareRecords(before, after, EDGE_SIZE, [0, WORD]);
    // Without its link to the symbols, as after strip, linkers ignore it.
    else if (type === SHT_LLVM_ADDRSIG && old.elf.sectionLink(section) !== 0)
      this.compareSignificant(before, after);
    else if (this.isInflated(section) || !before.equals(after)) {
      const mayGrow = type === SHT_STRTAB || MAY_GROW.test(old.elf.sectionName(section));
      const isKept =
        mayGrow && startsWith(made.contents(section).bytes, old.contents(section).bytes);
      demand(isKept, "a section has changed");
      this.checkAddedUnits(section, old.contents(section).bytes.length);
    }
  }

  private compareSymbols(before: Buffer, after: Buffer): void {
    const { old, made, copies } = this;
    demand(this.addedSymbols >= 0, "a symbol is lost");
    for (let symbol = 0; symbol < old.symbols.count; symbol++) {
      const now = this.renumbered(symbol);
      const isSectionItself = old.symbols.type(symbol) === STT_SECTION;
      const copy = isSectionItself ? undefined : copies.get(old.symbols.section(symbol));
      const [from, to] = [symbol * SYMBOL_SIZE, now * SYMBOL_SIZE];
      const length = copy ? FIXED_IN_SYMBOL : SYMBOL_SIZE;
      demand(
        before.compare(after, to, to + length, from, from + length) === 0,
        "a symbol has changed",
      );
      if (!copy) continue;
      const fits =
        old.symbols.value(symbol) === copy.original.start &&
        made.symbols.section(now) === copy.copy &&
        made.symbols.value(now) === 0 &&
        made.symbols.size(now) === made.elf.sectionSize(copy.copy);
      demand(fits, "a symbol does not fit its copy");
    }
    this.checkAddedSymbols();
  }

  /** Each is local, and stands for a section or for an original. */
  private checkAddedSymbols(): void {
    const { symbols, elf } = this.made;
    const unnamed = new Set(this.copies.keys());
    for (let symbol = this.firstGlobal; symbol < this.firstGlobal + this.addedSymbols; symbol++) {
      const section = symbols.section(symbol);
      const isLocal = symbols.binding(symbol) === STB_LOCAL && symbols.isDefaultVisibility(symbol);
      const isPlaced = section > 0 && section < elf.sectionCount;
      demand(isLocal && isPlaced, "a new symbol is not local, or is misplaced");
      if (symbols.type(symbol) === STT_SECTION && symbols.value(symbol) === 0) continue;
      const original = unnamed.has(section) ? this.copies.get(section)?.original : undefined;
      const namesOriginal =
        symbols.value(symbol) === original?.start &&
        symbols.type(symbol) === STT_FUNC &&
        symbols.size(symbol) === original.end - original.start &&
        symbols.name(symbol).endsWith(".original");
      demand(namesOriginal, "a new symbol is not an original's");
      unnamed.delete(section);
    }
    demand(unnamed.size === 0, "an original has no name");
  }

  private compareRelocations(table: number): void {
    const { old, made } = this;
    const section = old.elf.sectionInfo(table);
    demand(old.relocatedBy[section] === table, "a section has two tables of relocations");
    const [before, after] = [old.relocationsOf(section), made.relocationsOf(section)];
    const isDebug = old.elf.sectionNameStartsWith(section, ".debug_");
    demand(after.count >= before.count, "relocations are lost");
    for (let entry = 0; entry < before.count; entry++) {
      const symbol = before.symbol(entry);
      const isSame =
        after.symbol(entry) === this.renumbered(symbol) && before.isAlike(entry, after);
      const references = this.references.get(old.symbols.section(symbol));
      if (!references) demand(isSame, "a relocation has changed");
      else if (!isSame || !isDebug || old.symbols.type(symbol) !== STT_SECTION)
        references.push({ section, was: before.get(entry), is: after.get(entry) });
    }
    if (after.count > before.count) this.checkAddedRelocations(section, before.count);
  }

  /** They apply only to what is new, and give no old code a second unwind entry. */
  private checkAddedRelocations(section: number, first: number): void {
    const { old, made } = this;
    const relocations = made.relocationsOf(section);
    const start = section < old.elf.sectionCount ? old.contents(section).bytes.length : 0;
    const end = made.contents(section).bytes.length;
    const isUnwinding = made.elf.sectionNameStartsWith(section, ".eh_frame\0");
    for (let entry = first; entry < relocations.count; entry++) {
      const { offset, symbol } = relocations.get(entry);
      demand(offset >= start && offset < end, "a new relocation applies to what is not new");
      const isOfOldCode = made.symbols.section(symbol) < old.elf.sectionCount;
      demand(!isUnwinding || !isOfOldCode, "a new unwind entry is not a copy's");
    }
  }

  /** `fields` are where a record has the numbers of symbols. */
  private compareRecords(before: Buffer, after: Buffer, size: number, fields: number[]): void {
    const expected = Buffer.from(before);
    for (let record = 0; record + size <= expected.length; record += size) {
      for (const at of fields.map((field) => record + field))
        expected.writeUInt32LE(this.renumbered(expected.readUInt32LE(at)), at);
    }
    demand(expected.equals(after), "a table of calls has changed");
  }

  /** What has a significant address may not be folded. For a function's section, that is now its copy. */
  private compareSignificant(before: Buffer, after: Buffer): void {
    const { old, made } = this;
    const [was, is] = [new Cursor(before), new Cursor(after)];
    while (!was.isDone && !is.isDone) {
      const [symbol, now] = [was.uleb(), is.uleb()];
      const isSectionItself = old.symbols.type(symbol) === STT_SECTION;
      const copy = isSectionItself ? this.copies.get(old.symbols.section(symbol)) : undefined;
      const isSame = copy
        ? made.symbols.section(now) === copy.copy
        : now === this.renumbered(symbol);
      demand(isSame, "the significant addresses have changed");
    }
    demand(was.isDone && is.isDone, "the significant addresses have changed");
  }

  private compareGroups(group: number, before: Buffer, after: Buffer): void {
    const { old, made } = this;
    demand(startsWith(after, before), "a group has changed");
    const known = membersOf(old, group).length;
    for (const [at, member] of membersOf(made, group).entries()) {
      const isNew = member >= old.elf.sectionCount && member < made.elf.sectionCount;
      demand(at < known || (isNew && !this.groups.has(member)), "a group has changed");
      this.groups.set(member, group);
    }
  }

  private checkAdded(section: number): void {
    const { old, made } = this;
    const { elf } = made;
    const flags = elf.sectionFlags(section) & ~SHF_GROUP;
    const isInGroup = (elf.sectionFlags(section) & SHF_GROUP) !== 0;
    demand(isInGroup === this.groups.has(section), "a new section is not in its group");
    if (elf.sectionType(section) === SHT_RELA) {
      const target = elf.sectionInfo(section);
      const fits =
        flags === SHF_INFO_LINK &&
        elf.sectionLink(section) === this.symbolTable &&
        elf.sectionEntrySize(section) === RELA_SIZE &&
        made.relocatedBy[target] === section &&
        !old.relocatedBy[target] &&
        this.groups.get(section) === this.groups.get(target);
      demand(fits, "new relocations are not tied to their section");
      this.checkAddedRelocations(target, 0);
      return;
    }
    const name = elf.sectionName(section);
    const isKnown =
      (name.startsWith(".text.copy.") && this.copied.has(section)) ||
      (name.startsWith(".gcc_except_table.copy.") && (flags & ~SHF_WRITE) === SHF_ALLOC) ||
      (name.startsWith(".debug_") && flags === 0);
    demand(
      isKnown && elf.sectionType(section) === SHT_PROGBITS,
      "a new section is of no known kind",
    );
    this.checkAddedUnits(section, 0);
  }

  /** Each starts with its length and a version. What it says of a copy is left to the tests. */
  private checkAddedUnits(section: number, start: number): void {
    if (!IN_UNITS.test(this.made.elf.sectionName(section))) return;
    for (const all = new Cursor(this.made.contents(section).bytes, start); !all.isDone; ) {
      const unit = all.part(all.unsigned(WORD));
      demand(
        DWARF_VERSIONS.includes(unit.unsigned(VERSION_SIZE)),
        "new debug information is malformed",
      );
    }
  }

  private checkCopy(original: number, copy: number): void {
    const { elf } = this.made;
    demand(copy >= this.old.elf.sectionCount, "a copy is no new section");
    demand(elf.sectionFlags(copy) === elf.sectionFlags(original), "a copy has other flags");
    const isAligned = elf.sectionAlignment(copy) === elf.sectionAlignment(original);
    demand(isAligned, "a copy has another alignment");
    demand(this.groups.get(copy) === this.groups.get(original), "a copy is not in its group");
  }
}
