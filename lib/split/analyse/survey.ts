// One pass over an object, which finds for each function that is wanted all that refers to it.

import {
  EM_X86_64,
  ET_REL,
  SHF_ALLOC,
  SHF_EXECINSTR,
  SHF_LINK_ORDER,
  SHF_WRITE,
  SHN_LORESERVE,
  SHT_CREL,
  SHT_LLVM_CALL_GRAPH_PROFILE,
  SHT_REL,
  SHT_SYMTAB_SHNDX,
  STT_FUNC,
  STT_GNU_IFUNC,
  STT_SECTION,
} from "../../object/elf/constants";
import type { ObjectFile } from "../../object/rewrite/object";
import { refuse } from "../refusal";
import type { Incoming } from "./references";

export interface Surroundings {
  /** The symbols in the section, but for its own. */
  readonly symbols: number[];
  readonly incoming: Incoming[];
  /** Whether some table that is not known is tied to the section, as .stack_sizes is. */
  isTied: boolean;
}

function checkObject({ elf }: ObjectFile, wanted: number): void {
  const isUsual = elf.type === ET_REL && elf.machine === EM_X86_64 && elf.is64 && elf.littleEndian;
  // Each function may add four sections, and the debug information a few.
  if (!isUsual || elf.sectionCount + 4 * wanted + 16 >= SHN_LORESERVE) refuse("object");
  for (let index = 1; index < elf.sectionCount; index++) {
    const type = elf.sectionTypes[index];
    const isCallGraph =
      type === SHT_REL && elf.sectionType(elf.sectionInfo(index)) === SHT_LLVM_CALL_GRAPH_PROFILE;
    if (type === SHT_CREL || type === SHT_SYMTAB_SHNDX || (type === SHT_REL && !isCallGraph))
      refuse("object");
    if (elf.sectionNameStartsWith(index, ".note.GNU-split-stack")) refuse("object");
  }
}

/** By section. */
export function survey(object: ObjectFile, sections: readonly number[]): Map<number, Surroundings> {
  const { elf, symbols } = object;
  checkObject(object, sections.length);
  const found = new Map(
    sections.map((index): [number, Surroundings] => [
      index,
      { symbols: [], incoming: [], isTied: false },
    ]),
  );
  const bySymbol = Array.from({ length: symbols.count }, (_, symbol) => {
    const home = found.get(symbols.section(symbol));
    if (symbols.type(symbol) !== STT_SECTION) home?.symbols.push(symbol);
    return home;
  });
  for (let section = 1; section < elf.sectionCount; section++) {
    const tied =
      elf.sectionFlags(section) & SHF_LINK_ORDER ? found.get(elf.sectionLink(section)) : undefined;
    if (tied && !elf.sectionNameStartsWith(section, ".gcc_except_table")) tied.isTied = true;
    if (!object.relocatedBy[section]) continue;
    const relocations = object.relocationsOf(section);
    // Debug information has millions that name the section, and none of those matters.
    const isDebug = elf.sectionNameStartsWith(section, ".debug_");
    for (let entry = 0; entry < relocations.count; entry++) {
      const symbol = relocations.symbol(entry);
      if (symbol >= symbols.count) refuse("damaged");
      const home = bySymbol[symbol];
      if (!home || (isDebug && symbols.type(symbol) === STT_SECTION)) continue;
      const { offset, type, addend } = relocations.get(entry);
      home.incoming.push({ offset, type, symbol, addend, section, entry });
    }
  }
  return found;
}

/** The section must be one function, under any number of names. */
export function checkOwnSection(
  { elf, symbols }: ObjectFile,
  section: number,
  found: Surroundings,
): void {
  const size = elf.sectionSize(section);
  const isWhole = (symbol: number): boolean =>
    [STT_FUNC, STT_GNU_IFUNC].includes(symbols.type(symbol)) &&
    symbols.value(symbol) === 0 &&
    symbols.size(symbol) === size;
  const access = elf.sectionFlags(section) & (SHF_ALLOC | SHF_EXECINSTR | SHF_WRITE);
  if (size === 0 || found.symbols.length === 0 || !found.symbols.every(isWhole)) refuse("shared");
  // A linker may act on any other name: it keeps only the first .gnu.linkonce.t.NAME, for one.
  if (!/^\.text(\.|$)/.test(elf.sectionName(section))) refuse("pinned");
  if (access !== (SHF_ALLOC | SHF_EXECINSTR)) refuse("instruction");
  if (found.isTied) refuse("reference");
}
