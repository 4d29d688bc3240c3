// One pass over an object, which finds for each function that is wanted all that refers to it.

import {
  EM_X86_64,
  ET_REL,
  SHF_LINK_ORDER,
  SHN_LORESERVE,
  SHT_CREL,
  SHT_LLVM_CALL_GRAPH_PROFILE,
  SHT_REL,
  SHT_SYMTAB_SHNDX,
  STT_SECTION,
} from "../../object/elf/constants";
import type { Extent, ObjectFile } from "../../object/rewrite/object";
import type { Relocation } from "../../object/rewrite/output";
import { refuse } from "../refusal";

/** A copy, its exception table, and the relocations of each. Debug information adds a few more. */
const [SECTIONS_FOR_A_COPY, SECTIONS_FOR_DEBUGGING] = [4, 16];

/** A relocation whose symbol is in the function's section. */
export interface Incoming extends Relocation {
  readonly section: number;
  /** Its index among that section's relocations. */
  readonly entry: number;
}

export interface Surroundings {
  /** The symbols in the section, but for its own. */
  readonly symbols: number[];
  readonly incoming: Incoming[];
  /** Whether some table that is not known is tied to the section, as .stack_sizes is. */
  isTied: boolean;
}

function checkObject({ elf }: ObjectFile, wanted: number): void {
  const isUsual = elf.type === ET_REL && elf.machine === EM_X86_64 && elf.is64 && elf.littleEndian;
  const added = SECTIONS_FOR_A_COPY * wanted + SECTIONS_FOR_DEBUGGING;
  if (!isUsual || elf.sectionCount + added >= SHN_LORESERVE) refuse("object");
  for (let index = 1; index < elf.sectionCount; index++) {
    const type = elf.sectionTypes[index];
    const isCallGraph =
      type === SHT_REL && elf.sectionType(elf.sectionInfo(index)) === SHT_LLVM_CALL_GRAPH_PROFILE;
    if (type === SHT_CREL || type === SHT_SYMTAB_SHNDX || (type === SHT_REL && !isCallGraph))
      refuse("object");
    if (elf.sectionNameStartsWith(index, ".note.GNU-split-stack")) refuse("object");
  }
}

/** One for each function. */
export function survey(object: ObjectFile, functions: readonly Extent[]): Surroundings[] {
  const { elf, symbols } = object;
  checkObject(object, functions.length);
  const found = new Map(
    functions.map(({ section }): [number, Surroundings] => [
      section,
      { symbols: [], incoming: [], isTied: false },
    ]),
  );
  const bySymbol = Array.from({ length: symbols.count }, (_, symbol) =>
    found.get(symbols.section(symbol)),
  );
  for (let symbol = 1; symbol < symbols.count; symbol++)
    if (symbols.type(symbol) !== STT_SECTION) bySymbol[symbol]?.symbols.push(symbol);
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
  return functions.map(({ section }) => found.get(section) as Surroundings);
}
