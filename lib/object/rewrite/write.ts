// Writes an edited object. numbering.ts gives the symbols their final numbers, and section-table.ts puts
// the file together.

import { viewOf } from "../../support/bytes";
import { append } from "../../support/collections";
import { SHF_COMPRESSED, SHF_GROUP, SHF_INFO_LINK, SHT_RELA, STB_LOCAL } from "../elf/constants";
import {
  GROUP_ENTRY_SIZE,
  type SectionField,
  symbolInfo,
  type Values,
  X86_64_RECORDS,
} from "../elf/records";
import type { AddedSection, Editor } from "./editor";
import { Numbering, renumberTables } from "./numbering";
import { Output, type Relocation } from "./output";
import { SectionTable } from "./section-table";

const { compressionHeader, rela, symbol: symbolEntry, word } = X86_64_RECORDS;
const NO_NAME = 0;
const NO_SECTION = 0;

/** What a section's relocations take from it. */
type Relocated = Pick<AddedSection, "name" | "flags" | "companion">;

class Writer {
  private readonly numbering: Numbering;
  private readonly sections: SectionTable;
  /** By group: its new members. */
  private readonly joining = new Map<number, number[]>();

  constructor(private readonly editor: Editor) {
    this.numbering = new Numbering(editor);
    // Each tail may need a section for its relocations.
    this.sections = new SectionTable(editor.object, editor.sections.length + editor.tails.size);
  }

  write(): Buffer {
    const { editor } = this;
    renumberTables(editor, this.numbering, this.sections);
    for (const { name, type, flags, alignment, companion } of editor.sections)
      this.addSection(name, { type, flags, alignment }, companion);
    for (const [section, tail] of editor.tails) {
      const added: AddedSection | undefined =
        editor.sections[section - editor.object.elf.sectionCount];
      if (added) this.fillAdded(section, added, tail);
      else this.growOwn(section, tail);
    }
    this.moveSymbols();
    this.addSymbols();
    this.growGroups();
    return this.sections.finish();
  }

  private addSection(name: string, header: Values<SectionField>, companion = NO_SECTION): number {
    const index = this.sections.add(name, header);
    const group = this.editor.groupOf(companion);
    if (group !== undefined) append(this.joining, group, index);
    return index;
  }

  private fillAdded(section: number, added: AddedSection, tail: Output): void {
    this.sections.replaceContents(section, [tail.bytes]);
    if (tail.relocations.length === 0) return;
    const table = this.addRelocationSection(section, added);
    this.sections.replaceContents(table, [this.encode(tail.relocations, 0)]);
  }

  private growOwn(section: number, tail: Output): void {
    const { object } = this.editor;
    const { elf } = object;
    const own = object.contents(section).bytes;
    const flags = elf.sectionFlags(section);
    this.sections.replaceContents(section, [own, tail.bytes]);
    if (flags & SHF_COMPRESSED) this.markDecompressed(section);
    if (tail.relocations.length === 0) return;

    const added = this.encode(tail.relocations, own.length);
    const existing = object.relocatedBy[section];
    if (existing === NO_SECTION) {
      const name = elf.sectionName(section);
      const table = this.addRelocationSection(section, { name, flags, companion: section });
      this.sections.replaceContents(table, [added]);
    } else {
      this.sections.replaceContents(existing, [elf.sectionContents(existing), added]);
    }
  }

  private markDecompressed(section: number): void {
    const { elf } = this.editor.object;
    this.sections.change(section, {
      flags: elf.sectionFlags(section) & ~SHF_COMPRESSED,
      alignment: compressionHeader.fields.alignment.read(viewOf(elf.sectionContents(section)), 0),
    });
  }

  private addRelocationSection(section: number, { name, flags, companion }: Relocated): number {
    const header = {
      type: SHT_RELA,
      flags: SHF_INFO_LINK | (flags & SHF_GROUP),
      link: this.numbering.symbolTable,
      info: section,
      alignment: word,
      entrySize: rela.size,
    };
    return this.addSection(`.rela${name}`, header, companion);
  }

  /** `start` is where their tail starts in its section. There are many, so no field is looked up by name. */
  private encode(relocations: readonly Relocation[], start: number): Buffer {
    const bytes = Buffer.alloc(relocations.length * rela.size);
    const table = viewOf(bytes);
    const { offset, type, symbol, addend } = rela.fields;
    relocations.forEach((relocation, index) => {
      const record = index * rela.size;
      offset.write(table, record, start + relocation.offset);
      type.write(table, record, relocation.type);
      symbol.write(table, record, this.numbering.of(relocation.symbol));
      addend.write(table, record, relocation.addend);
    });
    return bytes;
  }

  private moveSymbols(): void {
    const { object, moves } = this.editor;
    const table = viewOf(object.elf.sectionContents(this.numbering.symbolTable));
    for (const [symbol, { section, size }] of moves)
      symbolEntry.set(table, symbol, { section, value: 0, size });
  }

  private addSymbols(): void {
    const { object, symbols } = this.editor;
    const { symbolTable, firstGlobal } = this.numbering;
    const names = object.elf.sectionLink(symbolTable);
    const entries = [];
    for (const { name, type, section, offset, size } of symbols) {
      const nameAt = name ? this.sections.addString(names, name) : NO_NAME;
      entries.push({
        name: nameAt,
        info: symbolInfo(STB_LOCAL, type),
        section,
        value: offset,
        size,
      });
    }
    const own = object.elf.sectionContents(symbolTable);
    const locals = own.subarray(0, firstGlobal * symbolEntry.size);
    const globals = own.subarray(locals.length);
    this.sections.replaceContents(symbolTable, [locals, symbolEntry.encode(entries), globals]);
    this.sections.change(symbolTable, { info: firstGlobal + symbols.length });
  }

  private growGroups(): void {
    const { elf } = this.editor.object;
    for (const [group, members] of this.joining) {
      const added = new Output();
      for (const member of members) added.number(member, GROUP_ENTRY_SIZE);
      this.sections.replaceContents(group, [elf.sectionContents(group), added.bytes]);
    }
  }
}

/** Uses up the object's own bytes. The result must have fewer than SHN_LORESERVE sections. */
export function writeObject(editor: Editor): Buffer {
  return new Writer(editor).write();
}
