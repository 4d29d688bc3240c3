// Writes a small object from nothing, for any target.

import {
  ET_REL,
  SHF_ALLOC,
  SHT_NOTE,
  SHT_PROGBITS,
  SHT_STRTAB,
  SHT_SYMTAB,
  STB_GLOBAL,
} from "./constants";
import type { ElfFile } from "./file";

/** The index of the first section that the caller gives. */
export const FIRST_NEW_SECTION = 3;

const [STRINGS_SECTION, SYMBOLS_SECTION] = [1, 2];
export const PROPERTY_NOTE = ".note.gnu.property";
export const STACK_NOTE = ".note.GNU-stack";
/** Retained sections are a GNU extension. */
const OSABI_GNU = 3;
const STV_HIDDEN = 2;

export interface NewSection {
  readonly name: string;
  readonly type: number;
  readonly flags?: number;
  readonly alignment?: number;
  readonly contents?: Buffer;
  /** For a section of relocations: the one that they apply to. */
  readonly target?: number;
}

/** A hidden global at the start of a section, or with section 0, one that another object defines. */
export interface NewSymbol {
  readonly name: string;
  readonly section: number;
}

export function sectionNamed(elf: ElfFile, name: string): number | undefined {
  return elf.findSection((index) => elf.sectionName(index) === name);
}

/** `like` is an object of the link: the result has its target, ABI flags and security properties. */
export function makeObject(
  like: ElfFile,
  own: readonly NewSection[],
  defined: readonly NewSymbol[],
): Buffer {
  const word = like.is64 ? 8 : 4;
  /** Packs pairs of a width in bytes and a value. */
  const pack = (...fields: [number, number][]): Buffer =>
    Buffer.concat(
      fields.map(([width, value]) => {
        const bytes = Buffer.alloc(width);
        bytes.writeUIntLE(value, 0, Math.min(width, 6));
        return like.littleEndian ? bytes : bytes.reverse();
      }),
    );
  const names = [
    ...["", ".strtab", ".symtab", STACK_NOTE, PROPERTY_NOTE],
    ...[...own, ...defined].map(({ name }) => name),
  ];
  const strings = Buffer.from(`${names.join("\0")}\0`);
  const nameAt = (name: string): [number, number] => [
    4,
    name ? strings.indexOf(`\0${name}\0`) + 1 : 0,
  ];
  const symbol = (name: string, section: number): Buffer => {
    const kind = pack([1, name ? STB_GLOBAL << 4 : 0], [1, name ? STV_HIDDEN : 0], [2, section]);
    const extent = Buffer.alloc(2 * word);
    return Buffer.concat([pack(nameAt(name)), ...(like.is64 ? [kind, extent] : [extent, kind])]);
  };

  const symbols = [symbol("", 0), ...defined.map(({ name, section }) => symbol(name, section))];
  const sections: NewSection[] = [
    { name: "", type: 0, alignment: 0 },
    { name: ".strtab", type: SHT_STRTAB, contents: strings },
    { name: ".symtab", type: SHT_SYMTAB, alignment: word, contents: Buffer.concat(symbols) },
    ...own,
  ];
  // If these two notes differed from the link's, it would get an executable stack, or lose IBT or BTI.
  if (sectionNamed(like, STACK_NOTE) !== undefined)
    sections.push({ name: STACK_NOTE, type: SHT_PROGBITS });
  const note = sectionNamed(like, PROPERTY_NOTE);
  if (note !== undefined) {
    const contents = like.sectionContents(note);
    sections.push({
      name: PROPERTY_NOTE,
      type: SHT_NOTE,
      flags: SHF_ALLOC,
      alignment: word,
      contents,
    });
  }

  const headerSize = 40 + 3 * word;
  const bodies: Buffer[] = [];
  let offset = headerSize;
  const table = sections.map((section) => {
    const contents = section.contents ?? Buffer.alloc(0);
    const isSymbols = section.type === SHT_SYMTAB;
    const entry = pack(
      nameAt(section.name),
      [4, section.type],
      [word, section.flags ?? 0],
      [word, 0],
      [word, section.type ? offset : 0],
      [word, contents.length],
      [4, isSymbols ? STRINGS_SECTION : section.target ? SYMBOLS_SECTION : 0],
      [4, section.target ?? Number(isSymbols)],
      [word, section.alignment ?? 1],
      [word, isSymbols ? symbols[0].length : section.target ? 3 * word : 0],
    );
    const padded = Buffer.concat([contents], Math.ceil(contents.length / word) * word);
    bodies.push(padded);
    offset += padded.length;
    return entry;
  });
  const abi = own.length > 0 ? OSABI_GNU : 0;
  const ident = Buffer.concat([like.source.read(0, 7), Buffer.of(abi)], 16);
  const header = pack(
    [2, ET_REL],
    [2, like.machine],
    [4, 1],
    [word, 0],
    [word, 0],
    [word, offset],
    [4, like.flags],
    [2, headerSize],
    [2, 0],
    [2, 0],
    [2, table[0].length],
    [2, table.length],
    [2, STRINGS_SECTION],
  );
  return Buffer.concat([ident, header, ...bodies, ...table]);
}
