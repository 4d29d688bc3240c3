// An x86-64 object in memory, with its sections' bytes and relocations at hand.

import { inflateSync } from "node:zlib";
import { SHF_COMPRESSED, SHT_RELA } from "../elf/constants";
import { BadTable, Cursor } from "../elf/cursor";
import { malformed } from "../elf/fields";
import { ElfFile } from "../elf/file";
import { relocationSections } from "../elf/relocations";
import { bufferSource } from "../elf/source";
import type { SymbolTable } from "../elf/symbols";
import type { Reference, Relocation } from "./output";
import { RelocationTable } from "./relocation-table";

const COMPRESSION_HEADER = 24;
const ZLIB = 1;
const LARGEST_INFLATED = 2 ** 31;
/** zlib's errors that are about its input, and not about memory. */
const BAD_STREAM = ["Z_DATA_ERROR", "Z_BUF_ERROR", "Z_NEED_DICT"];

/** A place in a section of the object. */
export interface Address {
  readonly section: number;
  readonly offset: number;
}

/** A stretch of a section, such as a function. */
export interface Extent {
  readonly section: number;
  readonly start: number;
  readonly end: number;
}

export interface Contents {
  readonly index: number;
  /** Decompressed. */
  readonly bytes: Buffer;
  readonly relocations: RelocationTable;
}

/** An extent with its bytes and relocations. Its offsets count from its own start. */
export class Slice implements Extent {
  readonly section: number;
  readonly start: number;
  readonly end: number;
  readonly bytes: Buffer;

  constructor(
    private readonly contents: Contents,
    { start, end }: Omit<Extent, "section">,
  ) {
    if (!(start >= 0 && start <= end && end <= contents.bytes.length))
      throw new BadTable("a function is not within its section");
    [this.section, this.start, this.end] = [contents.index, start, end];
    this.bytes = contents.bytes.subarray(start, end);
  }

  /** By rising offset, as they are now. The last slice of a section also has any that lie past its end. */
  relocations(): Relocation[] {
    const { start, end, contents } = this;
    const limit = end === contents.bytes.length ? Number.POSITIVE_INFINITY : end;
    const all = contents.relocations.within(start, limit);
    return start === 0 ? all : all.map((each) => ({ ...each, offset: each.offset - start }));
  }

  addressAt(offset: number): Address {
    return { section: this.section, offset: this.start + offset };
  }

  /** Undefined for an address in another section. */
  offsetOf({ section, offset }: Address): number | undefined {
    return section === this.section ? offset - this.start : undefined;
  }
}

export class ObjectFile {
  readonly elf: ElfFile;
  readonly symbols: SymbolTable;
  /** For each section, the index of the one that relocates it, or 0. */
  readonly relocatedBy: Uint32Array;
  private readonly known = new Map<number, Contents>();

  constructor(
    readonly bytes: Buffer,
    name: string,
  ) {
    this.elf = new ElfFile(bufferSource(bytes, name));
    const symbols = this.elf.symbols();
    if (!symbols) throw malformed(name, "it has no symbols");
    this.symbols = symbols;
    this.relocatedBy = relocationSections(this.elf);
  }

  contents(index: number): Contents {
    let found = this.known.get(index);
    if (!found) {
      found = { index, bytes: this.inflated(index), relocations: this.relocationsOf(index) };
      this.known.set(index, found);
    }
    return found;
  }

  slice(extent: Extent): Slice {
    return new Slice(this.contents(extent.section), extent);
  }

  /** All of a section. */
  whole(section: number): Slice {
    const contents = this.contents(section);
    return new Slice(contents, { start: 0, end: contents.bytes.length });
  }

  /** The sections of this name, which is ASCII. */
  sectionsNamed(name: string): number[] {
    return this.elf
      .auxiliarySections()
      .filter((index) => this.elf.sectionNameStartsWith(index, `${name}\0`));
  }

  addressOf({ symbol, addend }: Reference): Address {
    return { section: this.symbols.section(symbol), offset: this.symbols.value(symbol) + addend };
  }

  relocationsOf(index: number): RelocationTable {
    const table = this.relocatedBy[index] ?? 0;
    const isUsual = this.elf.sectionType(table) === SHT_RELA;
    return new RelocationTable(this.elf.sectionContents(isUsual ? table : 0));
  }

  private inflated(index: number): Buffer {
    const stored = this.elf.sectionContents(index);
    if (!(this.elf.sectionFlags(index) & SHF_COMPRESSED)) return stored;
    if (new Cursor(stored).part(COMPRESSION_HEADER).unsigned(4) !== ZLIB)
      throw new BadTable("unknown compression");
    try {
      return inflateSync(stored.subarray(COMPRESSION_HEADER), {
        maxOutputLength: LARGEST_INFLATED,
      });
    } catch (error) {
      if (!BAD_STREAM.includes((error as { code?: string }).code ?? "")) throw error;
      throw new BadTable("a section cannot be decompressed");
    }
  }
}
