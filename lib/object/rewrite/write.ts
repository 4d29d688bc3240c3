// Writes an edited object. ELF wants the local symbols first, so the new ones go in after those, and
// every table that numbers symbols is renumbered: relocations, groups, and two of LLVM's.

import { append } from "../../support/collections";
import {
  SHF_COMPRESSED,
  SHF_GROUP,
  SHF_INFO_LINK,
  SHN_LORESERVE,
  SHT_GROUP,
  SHT_LLVM_ADDRSIG,
  SHT_LLVM_CALL_GRAPH_PROFILE_V0,
  SHT_REL,
  SHT_RELA,
  SHT_SYMTAB,
} from "../elf/constants";
import { BadTable, Cursor } from "../elf/cursor";
import type { Editor } from "./editor";
import { Output, type Relocation } from "./output";
import { RELA_SIZE, RelocationTable } from "./relocation-table";

const HEADER_SIZE = 64;
const SYMBOL_SIZE = 24;
/** Where the fields are, in a section's header and in the file's. */
const [NAME, TYPE, FLAGS, OFFSET, SIZE, LINK, INFO, ALIGNMENT, ENTRY_SIZE] = [
  0, 4, 8, 24, 32, 40, 44, 48, 56,
];
const [TABLE_OFFSET, SECTION_COUNT, NAMES_INDEX] = [40, 60, 62];

class Writer {
  private readonly headers = new Output();
  /** By section: its new contents. */
  private readonly replaced = new Map<number, Uint8Array[]>();
  /** By string table: what is added to it. */
  private readonly strings = new Map<number, Output>();
  /** By group: its new members. */
  private readonly joining = new Map<number, number[]>();
  private readonly symbolTable: number;
  private readonly firstGlobal: number;
  /** By an original's section, one of the symbols that have left it. */
  private movedOutOf: Map<number, number> | undefined;

  constructor(private readonly editor: Editor) {
    const { elf, bytes } = editor.object;
    const start = bytes.readUIntLE(TABLE_OFFSET, 6);
    this.headers.copy(bytes, start, start + elf.sectionCount * HEADER_SIZE);
    this.symbolTable = elf.sectionTypes.indexOf(SHT_SYMTAB);
    this.firstGlobal = elf.sectionInfo(this.symbolTable);
  }

  write(): Buffer {
    const { editor } = this;
    const { elf } = editor.object;
    this.renumberTables();
    for (const { name, type, flags, alignment, companion } of editor.sections) {
      this.addHeader(name, { [TYPE]: type, [FLAGS]: flags, [ALIGNMENT]: alignment }, companion);
    }
    for (const [section, tail] of editor.tails) this.grow(section, tail);
    this.writeSymbols();
    for (const [group, members] of this.joining) {
      this.replaced.set(group, [
        elf.sectionContents(group),
        new Uint8Array(Uint32Array.from(members).buffer),
      ]);
    }
    for (const [table, added] of this.strings)
      this.replaced.set(table, [elf.sectionContents(table), added.bytes]);
    return this.assemble();
  }

  private renumbered(symbol: number): number {
    const { symbols, object } = this.editor;
    if (symbol >= object.symbols.count) return this.firstGlobal + symbol - object.symbols.count;
    return symbol < this.firstGlobal ? symbol : symbol + symbols.length;
  }

  private renumberTables(): void {
    const { elf } = this.editor.object;
    const renumber = (bytes: Buffer, first: number, stride: number): void => {
      for (let at = first; at + 4 <= bytes.length; at += stride) {
        const symbol = bytes.readUInt32LE(at);
        if (symbol >= this.firstGlobal) bytes.writeUInt32LE(this.renumbered(symbol), at);
      }
    };
    for (let index = 1; index < elf.sectionCount; index++) {
      const type = elf.sectionTypes[index];
      if (type === SHT_RELA) renumber(elf.sectionContents(index), 12, RELA_SIZE);
      else if (type === SHT_REL) renumber(elf.sectionContents(index), 12, 16);
      else if (type === SHT_GROUP) this.set(index, INFO, this.renumbered(elf.sectionInfo(index)));
      else if (type === SHT_LLVM_CALL_GRAPH_PROFILE_V0) {
        for (const end of [0, 4]) renumber(elf.sectionContents(index), end, 16);
      } else if (type === SHT_LLVM_ADDRSIG && elf.sectionLink(index) !== 0) {
        const [list, cursor] = [new Output(), new Cursor(elf.sectionContents(index))];
        while (!cursor.isDone) list.uleb(this.renumbered(this.significant(cursor.uleb())));
        this.replaced.set(index, [list.bytes]);
      }
    }
  }

  /** lld folds no section whose symbol is in this list. For a function's section, that is its copy. */
  private significant(symbol: number): number {
    const { object, moves } = this.editor;
    if (symbol >= object.symbols.count) throw new BadTable("no such symbol");
    const section = object.symbols.section(symbol);
    this.movedOutOf ??= new Map(
      [...moves.keys()].map((each) => [object.symbols.section(each), each]),
    );
    return moves.has(symbol) ? symbol : (this.movedOutOf.get(section) ?? symbol);
  }

  private grow(section: number, tail: Output): void {
    const { object, sections } = this.editor;
    const { elf } = object;
    const added = sections[section - elf.sectionCount];
    const own = added ? Buffer.alloc(0) : object.contents(section).bytes;
    this.replaced.set(section, [own, tail.bytes]);
    const flags = added?.flags ?? elf.sectionFlags(section);
    if (flags & SHF_COMPRESSED) {
      this.set(section, FLAGS, flags & ~SHF_COMPRESSED);
      this.set(section, ALIGNMENT, elf.sectionContents(section).readUInt32LE(16));
    }
    if (tail.relocations.length === 0) return;
    const existing = added ? 0 : object.relocatedBy[section];
    const fields = {
      [TYPE]: SHT_RELA,
      [FLAGS]: SHF_INFO_LINK | (flags & SHF_GROUP),
      [LINK]: this.symbolTable,
      [INFO]: section,
      [ALIGNMENT]: 8,
      [ENTRY_SIZE]: RELA_SIZE,
    };
    const table =
      existing ||
      this.addHeader(
        `.rela${added?.name ?? elf.sectionName(section)}`,
        fields,
        added ? added.companion : section,
      );
    this.replaced.set(table, [
      elf.sectionContents(existing),
      this.encode(tail.relocations, own.length),
    ]);
  }

  private encode(relocations: readonly Relocation[], base: number): Buffer {
    const bytes = Buffer.alloc(relocations.length * RELA_SIZE);
    const table = new RelocationTable(bytes);
    relocations.forEach(({ offset, type, symbol, addend }, at) => {
      table.set(at, { offset: base + offset, type, symbol: this.renumbered(symbol), addend });
    });
    return bytes;
  }

  private writeSymbols(): void {
    const { object, symbols, moves } = this.editor;
    const own = object.elf.sectionContents(this.symbolTable);
    for (const [symbol, { section, size }] of moves) {
      own.writeUInt16LE(section, symbol * SYMBOL_SIZE + 6);
      own.writeUInt32LE(size, symbol * SYMBOL_SIZE + 16);
    }
    const added = new Output();
    for (const { name, type, section, size } of symbols) {
      const nameAt = name ? this.addString(object.elf.sectionLink(this.symbolTable), name) : 0;
      added.number(nameAt, 4).u8(type, 0).number(section, 2).number(0, 8).number(size, 8);
    }
    const split = this.firstGlobal * SYMBOL_SIZE;
    this.replaced.set(this.symbolTable, [own.subarray(0, split), added.bytes, own.subarray(split)]);
    this.set(this.symbolTable, INFO, this.firstGlobal + symbols.length);
  }

  private addString(table: number, text: string): number {
    const added = this.strings.get(table) ?? new Output();
    this.strings.set(table, added);
    const at = this.editor.object.elf.sectionSize(table) + added.length;
    added.copy(Buffer.from(`${text}\0`));
    return at;
  }

  private addHeader(name: string, fields: Record<number, number>, companion = 0): number {
    const index = this.headers.length / HEADER_SIZE;
    if (index + 1 >= SHN_LORESERVE) throw new Error("too many sections");
    this.headers.copy(Buffer.alloc(HEADER_SIZE));
    this.set(index, NAME, this.addString(this.editor.object.bytes.readUInt16LE(NAMES_INDEX), name));
    for (const field in fields) this.set(index, Number(field), fields[field]);
    const group = this.editor.groupOf(companion);
    if (group !== undefined) append(this.joining, group, index);
    return index;
  }

  private set(section: number, field: number, value: number): void {
    const isNarrow = field === NAME || field === TYPE || field === LINK || field === INFO;
    this.headers.patch(section * HEADER_SIZE + field, value, isNarrow ? 4 : 8);
  }

  private assemble(): Buffer {
    const { bytes } = this.editor.object;
    const parts: Uint8Array[] = [bytes];
    let length = bytes.length;
    const padding = Buffer.alloc(8);
    const add = (more: readonly Uint8Array[]): number => {
      parts.push(padding.subarray(0, -length & 7), ...more);
      const start = length + (-length & 7);
      length = more.reduce((end, part) => end + part.length, start);
      return start;
    };
    for (const [section, contents] of this.replaced) {
      const start = add(contents);
      this.set(section, OFFSET, start);
      this.set(section, SIZE, length - start);
    }
    bytes.writeUIntLE(add([this.headers.bytes]), TABLE_OFFSET, 6);
    bytes.writeUInt16LE(this.headers.length / HEADER_SIZE, SECTION_COUNT);
    return Buffer.concat(parts, length);
  }
}

/** Uses up the object's own bytes. The result must have fewer than SHN_LORESERVE sections. */
export function writeObject(editor: Editor): Buffer {
  return new Writer(editor).write();
}
