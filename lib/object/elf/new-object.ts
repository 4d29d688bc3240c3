// Writes a small object from nothing, for any target.

import { viewOf } from "../../support/bytes";
import {
  ET_REL,
  SHF_ALLOC,
  SHT_NOTE,
  SHT_PROGBITS,
  SHT_RELA,
  SHT_STRTAB,
  SHT_SYMTAB,
  STB_GLOBAL,
  STT_NOTYPE,
} from "./constants";
import type { ElfFile } from "./file";
import { FileBody } from "./file-body";
import { type Records, recordsOf, type SectionField, symbolInfo, type Values } from "./records";

/** The index of the first section that the caller gives. */
export const FIRST_NEW_SECTION = 3;
/** The index of the first symbol that the caller gives. */
export const FIRST_NEW_SYMBOL = 1;

const [STRINGS_SECTION, SYMBOLS_SECTION] = [1, 2];
export const PROPERTY_NOTE = ".note.gnu.property";
export const STACK_NOTE = ".note.GNU-stack";
const [OSABI_NONE, OSABI_GNU] = [0, 3];
const EV_CURRENT = 1;
const STV_HIDDEN = 2;

export interface NewSection {
  readonly name: string;
  readonly type: number;
  readonly flags?: number;
  readonly alignment?: number;
  readonly contents?: Buffer;
  /** With addends. Their own sections come after all that the caller gives. */
  readonly relocations?: readonly Values<"offset" | "type" | "symbol" | "addend">[];
}

/** A hidden global at the start of a section, or with section 0, one that another object defines. */
export interface NewSymbol {
  readonly name: string;
  readonly section: number;
}

type Section = NewSection & Values<"link" | "info" | "entrySize">;

export function sectionNamed(elf: ElfFile, name: string): number | undefined {
  return elf.findSection((index) => elf.sectionName(index) === name);
}

/** The one table that has the names of both sections and symbols. */
class Names {
  readonly bytes: Buffer;

  constructor(named: readonly { readonly name: string }[]) {
    const usual = ["", ".strtab", ".symtab", STACK_NOTE, PROPERTY_NOTE];
    this.bytes = Buffer.from(`${[...usual, ...named.map(({ name }) => name)].join("\0")}\0`);
  }

  offsetOf(name: string): number {
    return this.bytes.indexOf(`\0${name}\0`) + 1;
  }
}

function relocationSections({ rela, word }: Records, own: readonly NewSection[]): Section[] {
  return own.flatMap(({ name, relocations }, at) => {
    if (!relocations) return [];
    return {
      name: `.rela${name}`,
      type: SHT_RELA,
      link: SYMBOLS_SECTION,
      info: FIRST_NEW_SECTION + at,
      alignment: word,
      entrySize: rela.size,
      contents: rela.encode(relocations),
    };
  });
}

function symbolTable(records: Records, symbols: readonly NewSymbol[], names: Names): Section {
  const entries = symbols.map(({ name, section }) => ({
    name: names.offsetOf(name),
    info: symbolInfo(STB_GLOBAL, STT_NOTYPE),
    visibility: STV_HIDDEN,
    section,
  }));
  return {
    name: ".symtab",
    type: SHT_SYMTAB,
    link: STRINGS_SECTION,
    // The first that is not local.
    info: FIRST_NEW_SYMBOL,
    alignment: records.word,
    entrySize: records.symbol.size,
    contents: records.symbol.encode([{}, ...entries]),
  };
}

/** If these two notes differed from the link's, it would get an executable stack, or lose IBT or BTI. */
function notesOf(like: ElfFile, { word }: Records): Section[] {
  const notes: Section[] = [];
  if (sectionNamed(like, STACK_NOTE) !== undefined)
    notes.push({ name: STACK_NOTE, type: SHT_PROGBITS });
  const properties = sectionNamed(like, PROPERTY_NOTE);
  if (properties !== undefined) {
    notes.push({
      name: PROPERTY_NOTE,
      type: SHT_NOTE,
      flags: SHF_ALLOC,
      alignment: word,
      contents: like.sectionContents(properties),
    });
  }
  return notes;
}

/** All but where the section table is, and how long. */
function fileHeaderLike(like: ElfFile, records: Records, abi: number): Buffer {
  const { fileHeader, sectionHeader } = records;
  const bytes = fileHeader.encode([
    {
      abi,
      type: ET_REL,
      machine: like.machine,
      version: EV_CURRENT,
      flags: like.flags,
      headerSize: fileHeader.size,
      sectionHeaderSize: sectionHeader.size,
      namesSection: STRINGS_SECTION,
    },
  ]);
  // The magic number, the class and the byte order.
  bytes.set(like.source.read(0, fileHeader.fields.abi.offset));
  return bytes;
}

/** `like` is an object of the link: the result has its target, ABI flags and security properties. */
export function makeObject(
  like: ElfFile,
  own: readonly NewSection[],
  symbols: readonly NewSymbol[],
): Buffer {
  const records = recordsOf(like);
  const relocating = relocationSections(records, own);
  const names = new Names([...own, ...relocating, ...symbols]);
  const sections: Section[] = [
    { name: ".strtab", type: SHT_STRTAB, contents: names.bytes },
    symbolTable(records, symbols, names),
    ...own,
    ...relocating,
    ...notesOf(like, records),
  ];

  // Retained sections are a GNU extension.
  const header = fileHeaderLike(like, records, own.length > 0 ? OSABI_GNU : OSABI_NONE);
  const body = new FileBody(header, records.word);
  const headers: Values<SectionField>[] = [{}];
  for (const { name, type, flags, link, info, alignment = 1, entrySize, contents } of sections) {
    const place = body.add(contents ? [contents] : []);
    const nameAt = names.offsetOf(name);
    headers.push({ name: nameAt, type, flags, ...place, link, info, alignment, entrySize });
  }
  const table = body.add([records.sectionHeader.encode(headers)]);
  records.fileHeader.set(viewOf(header), 0, {
    sectionTable: table.offset,
    sectionCount: headers.length,
  });
  return body.bytes();
}
