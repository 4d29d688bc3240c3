// A tiny x86-64 object whose constructor asks the kernel for huge pages for the hot segment. The code
// stays a mapping of the file, shared between processes. Where the kernel declines, nothing changes.

import {
  SHF_ALLOC,
  SHF_EXECINSTR,
  SHF_WRITE,
  SHT_INIT_ARRAY,
  SHT_PROGBITS,
} from "../../object/elf/constants";
import type { ElfFile } from "../../object/elf/file";
import {
  FIRST_NEW_SECTION,
  FIRST_NEW_SYMBOL,
  makeObject,
  type NewSection,
} from "../../object/elf/new-object";
import { Output } from "../../object/rewrite/output";
import { askingForHugePages } from "../../object/x86/huge-pages";
import { POINTER_SIZE, writePointer } from "../../object/x86/relocations";
import { boundsOf } from "../program/stretches";
import { HUGE_PAGE } from "./ld-script";

const CONSTRUCTOR = "__tsreorder_ask_for_huge_pages";
/** Indexes of symbols. */
const [OWN, START, END] = [FIRST_NEW_SYMBOL, FIRST_NEW_SYMBOL + 1, FIRST_NEW_SYMBOL + 2];

/** `like` is any object of the link. */
export function makeHugePageObject(like: ElfFile): Buffer {
  const code = askingForHugePages(START, END, HUGE_PAGE);
  const list = writePointer(new Output(), { symbol: OWN, addend: 0 });
  const sections: NewSection[] = [
    {
      name: `.text.${CONSTRUCTOR}`,
      type: SHT_PROGBITS,
      flags: SHF_ALLOC | SHF_EXECINSTR,
      contents: code.bytes,
      relocations: code.relocations,
    },
    {
      // The lowest priority runs first, before the program's own constructors bring in small pages.
      name: ".init_array.00000",
      type: SHT_INIT_ARRAY,
      flags: SHF_ALLOC | SHF_WRITE,
      alignment: POINTER_SIZE,
      contents: list.bytes,
      relocations: list.relocations,
    },
  ];
  const { start, end } = boundsOf("hot");
  return makeObject(like, sections, [
    { name: CONSTRUCTOR, section: FIRST_NEW_SECTION },
    { name: start, section: 0 },
    { name: end, section: 0 },
  ]);
}
