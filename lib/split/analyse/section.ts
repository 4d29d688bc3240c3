// What a function's section has to be like. Nothing else takes a function to start where that does.

import {
  SHF_ALLOC,
  SHF_EXECINSTR,
  SHF_WRITE,
  STT_FUNC,
  STT_GNU_IFUNC,
} from "../../object/elf/constants";
import type { Extent, ObjectFile } from "../../object/rewrite/object";
import { refuse } from "../refusal";
import type { Surroundings } from "./survey";

/** Within a section, one function refers to another with no relocation, and so unseen. */
function fillsSection(
  { elf, symbols }: ObjectFile,
  { section, start, end }: Extent,
  found: Surroundings,
): boolean {
  const namesIt = (symbol: number): boolean =>
    [STT_FUNC, STT_GNU_IFUNC].includes(symbols.type(symbol)) &&
    symbols.value(symbol) === start &&
    symbols.size(symbol) === end - start;
  const isAll = start === 0 && end > 0 && end === elf.sectionSize(section);
  return isAll && found.symbols.length > 0 && found.symbols.every(namesIt);
}

/** The section must be this one function, under any number of names. */
export function checkOwnSection(object: ObjectFile, extent: Extent, found: Surroundings): void {
  const { elf } = object;
  if (!fillsSection(object, extent, found)) refuse("shared");
  // A linker may act on any other name: it keeps only the first .gnu.linkonce.t.NAME, for one.
  if (!/^\.text(\.|$)/.test(elf.sectionName(extent.section))) refuse("pinned");
  const access = elf.sectionFlags(extent.section) & (SHF_ALLOC | SHF_EXECINSTR | SHF_WRITE);
  if (access !== (SHF_ALLOC | SHF_EXECINSTR)) refuse("instruction");
  if (found.isTied) refuse("reference");
}
