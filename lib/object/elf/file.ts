// An ELF file of either class and byte order. Tables are read when first needed and decoded a field
// at a time, since a large link has half a million sections. Every offset and index that comes from
// the file is checked: malformed input gives a BAD_ELF error and nothing else.

import { TsreorderError } from "../../support/errors";
import {
  SHF_ALLOC,
  SHN_XINDEX,
  SHT_DYNSYM,
  SHT_GROUP,
  SHT_NOBITS,
  SHT_REL,
  SHT_RELA,
  SHT_SYMTAB,
  SHT_SYMTAB_SHNDX,
} from "./constants";
import { type Encoding, Fields, malformed, StringTable } from "./fields";
import { heldFileSource } from "./held-file";
import type { ByteSource } from "./source";
import { SymbolTable } from "./symbols";

const MAGIC = 0x7f454c46;
const IDENT_SIZE = 16;
const LONGEST_HEADER = 64;

export interface Segment {
  readonly type: number;
  readonly flags: number;
  readonly offset: number;
  readonly address: number;
  readonly fileSize: number;
  readonly memorySize: number;
  readonly alignment: number;
}

export function isElf(source: ByteSource): boolean {
  return elfType(source) !== undefined;
}

/** ET_REL, ET_EXEC or ET_DYN, from the first bytes alone; undefined for a file that is not ELF. */
export function elfType(source: ByteSource): number | undefined {
  return typeIn(source.read(0, Math.min(source.size, IDENT_SIZE + 2)));
}

function typeIn(start: Buffer): number | undefined {
  if (start.length < IDENT_SIZE + 2 || start.readUInt32BE(0) !== MAGIC) return undefined;
  return start[5] === 1 ? start.readUInt16LE(IDENT_SIZE) : start.readUInt16BE(IDENT_SIZE);
}

/** The result goes on reading this file, even if the path is replaced or removed. It needs no closing. */
export function openElf(path: string): ElfFile {
  return new ElfFile(heldFileSource(path));
}

export class ElfFile implements Encoding {
  readonly is64: boolean;
  readonly littleEndian: boolean;
  /** ET_REL, ET_EXEC or ET_DYN. */
  readonly type: number;
  readonly machine: number;
  readonly flags: number;
  readonly entry: number;
  readonly sectionCount: number;
  /**
   * By section index.
   * @deprecated Internal. Use `sectionType`.
   */
  readonly sectionTypes: Uint32Array;

  private readonly wordSize: number;
  private readonly header: Fields;
  private readonly sectionHeaders: Fields;
  private readonly sectionHeaderSize: number;
  private readonly namesIndex: number;
  private names: StringTable | undefined;
  private auxiliary: readonly number[] | undefined;
  private readonly stringTables = new Map<number, StringTable>();

  constructor(readonly source: ByteSource) {
    const start = source.read(0, Math.min(source.size, LONGEST_HEADER));
    if (typeIn(start) === undefined) {
      throw new TsreorderError(
        "BAD_ELF",
        `${source.name} is not an ELF file; name a compiled object, program or shared library`,
      );
    }
    const elfClass = start[4];
    const byteOrder = start[5];
    if ((elfClass !== 1 && elfClass !== 2) || (byteOrder !== 1 && byteOrder !== 2)) {
      throw malformed(source.name, "unknown class or byte order");
    }
    this.is64 = elfClass === 2;
    this.littleEndian = byteOrder === 1;
    const word = this.is64 ? 8 : 4;
    this.wordSize = word;
    if (start.length < 40 + 3 * word) throw malformed(source.name, "its header is cut short");
    this.header = new Fields(start, this);
    this.type = this.header.u16(16);
    this.machine = this.header.u16(18);
    this.entry = this.header.word(24);
    this.flags = this.header.u32(24 + 3 * word);

    const tableOffset = this.header.word(24 + 2 * word);
    const count = this.header.u16(36 + 3 * word);
    const namesIndex = this.header.u16(38 + 3 * word);
    this.sectionHeaderSize = 16 + 6 * word;
    const table = (length: number): Fields =>
      this.fields(tableOffset, length * this.sectionHeaderSize, "the section table");
    // From 65,280 sections up, the count and the index of the names move into section 0.
    this.sectionCount = tableOffset === 0 ? 0 : count || table(1).word(8 + 3 * word);
    this.sectionHeaders = table(this.sectionCount);
    this.sectionTypes = this.sectionHeaders.column(4, this.sectionHeaderSize, this.sectionCount);
    this.namesIndex = namesIndex === SHN_XINDEX ? this.sectionLink(0) : namesIndex;
  }

  get name(): string {
    return this.source.name;
  }

  sectionName(index: number): string {
    return this.sectionNames().at(this.sectionHeaders.u32(this.headerAt(index)));
  }

  /**
   * Tests an ASCII prefix cheaply. End it with "\0" to test the whole name.
   * @deprecated Internal. Use `sectionName`.
   */
  sectionNameStartsWith(index: number, prefix: string): boolean {
    const offset = this.sectionHeaders.u32(this.headerAt(index));
    return this.sectionNames().startsWith(offset, prefix);
  }

  sectionType(index: number): number {
    return this.sectionHeaders.u32(this.headerAt(index) + 4);
  }

  sectionFlags(index: number): number {
    return this.sectionHeaders.word(this.headerAt(index) + 8);
  }

  sectionAddress(index: number): number {
    return this.sectionHeaders.word(this.headerAt(index) + 8 + this.wordSize);
  }

  sectionOffset(index: number): number {
    return this.sectionHeaders.word(this.headerAt(index) + 8 + 2 * this.wordSize);
  }

  sectionSize(index: number): number {
    return this.sectionHeaders.word(this.headerAt(index) + 8 + 3 * this.wordSize);
  }

  sectionLink(index: number): number {
    return this.sectionHeaders.u32(this.headerAt(index) + 8 + 4 * this.wordSize);
  }

  sectionInfo(index: number): number {
    return this.sectionHeaders.u32(this.headerAt(index) + 12 + 4 * this.wordSize);
  }

  sectionAlignment(index: number): number {
    return this.sectionHeaders.word(this.headerAt(index) + 16 + 4 * this.wordSize);
  }

  sectionEntrySize(index: number): number {
    return this.sectionHeaders.word(this.headerAt(index) + 16 + 5 * this.wordSize);
  }

  /** False for a section such as .bss, which takes no room in the file. */
  hasContents(index: number): boolean {
    return index !== 0 && this.sectionType(index) !== SHT_NOBITS;
  }

  /** The bytes as stored. */
  sectionContents(index: number): Buffer {
    if (!this.hasContents(index)) return Buffer.alloc(0);
    return this.read(this.sectionOffset(index), this.sectionSize(index), `section ${index}`);
  }

  /** The index of the first section that passes the test. */
  findSection(test: (index: number) => boolean): number | undefined {
    for (let index = 1; index < this.sectionCount; index++) if (test(index)) return index;
    return undefined;
  }

  /**
   * The sections that are for tools, and neither loaded nor relocations or groups.
   * @deprecated Internal. Use `sectionType` and `sectionFlags`.
   */
  auxiliarySections(): readonly number[] {
    if (this.auxiliary) return this.auxiliary;
    const found: number[] = [];
    for (let index = 1; index < this.sectionCount; index++) {
      const type = this.sectionTypes[index];
      if (type === SHT_RELA || type === SHT_REL || type === SHT_GROUP) continue;
      if (!(this.sectionFlags(index) & SHF_ALLOC)) found.push(index);
    }
    this.auxiliary = found;
    return found;
  }

  /** The full symbol table. A stripped file has none. */
  symbols(): SymbolTable | undefined {
    return this.symbolTable(SHT_SYMTAB);
  }

  dynamicSymbols(): SymbolTable | undefined {
    return this.symbolTable(SHT_DYNSYM);
  }

  segments(): Segment[] {
    const word = this.wordSize;
    const size = 8 + 6 * word;
    const count = this.header.u16(32 + 3 * word);
    const table = this.fields(this.header.word(24 + word), count * size, "the segment table");
    return Array.from({ length: count }, (_, index) => {
      const at = index * size;
      return {
        type: table.u32(at),
        flags: table.u32(at + (this.is64 ? 4 : 24)),
        offset: table.word(at + word),
        address: table.word(at + 2 * word),
        fileSize: table.word(at + 4 * word),
        memorySize: table.word(at + 5 * word),
        alignment: table.word(at + size - word),
      };
    });
  }

  segmentContents({ offset, fileSize }: Segment): Buffer {
    return this.read(offset, fileSize, "a segment");
  }

  private symbolTable(type: number): SymbolTable | undefined {
    const index = this.sectionTypes.indexOf(type, 1);
    if (index < 0) return undefined;
    const extension = type === SHT_SYMTAB ? this.sectionTypes.indexOf(SHT_SYMTAB_SHNDX, 1) : -1;
    return new SymbolTable(
      this,
      this.sectionContents(index),
      this.strings(this.sectionLink(index)),
      extension < 0 ? Buffer.alloc(0) : this.sectionContents(extension),
    );
  }

  private sectionNames(): StringTable {
    this.names ??= this.strings(this.namesIndex);
    return this.names;
  }

  private strings(index: number): StringTable {
    let table = this.stringTables.get(index);
    if (!table) {
      table = new StringTable(this.sectionContents(index), this.name);
      this.stringTables.set(index, table);
    }
    return table;
  }

  private headerAt(index: number): number {
    if (!(index >= 0 && index < this.sectionCount)) {
      throw malformed(this.name, `it has no section ${index}`);
    }
    return index * this.sectionHeaderSize;
  }

  private fields(offset: number, length: number, what: string): Fields {
    return new Fields(this.read(offset, length, what), this);
  }

  private read(offset: number, length: number, what: string): Buffer {
    if (offset + length > this.source.size) {
      throw malformed(this.name, `${what} runs past the end of the file`);
    }
    return this.source.read(offset, length);
  }
}
