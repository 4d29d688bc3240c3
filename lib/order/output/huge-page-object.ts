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
import { R_64, R_PC32 } from "../../object/x86/relocations";
import { boundsOf } from "../program/stretches";
import { HUGE_PAGE } from "./ld-script";

const CONSTRUCTOR = "__tsreorder_ask_for_huge_pages";
/** Indexes of symbols. */
const [OWN, START, END] = [FIRST_NEW_SYMBOL, FIRST_NEW_SYMBOL + 1, FIRST_NEW_SYMBOL + 2];
const POINTER_SIZE = 8;

/** It calls no library, so it leaves errno alone. */
const CODE = [
  "f30f1efa", // endbr64
  "488d3d00000000", // lea START(%rip), %rdi
  "488d3500000000", // lea END+HUGE_PAGE-1(%rip), %rsi
  "4829fe", // sub %rdi, %rsi
  "4881e60000e0ff", // and $-HUGE_PAGE, %rsi
  "ba0e000000", // mov $MADV_HUGEPAGE, %edx
  "b81c000000", // mov $SYS_madvise, %eax
  "0f05", // syscall
  "c3", // ret
];

/** Where the displacements of the two `lea` are in CODE. */
const [START_AT, END_AT] = [7, 14];
/** A displacement counts from the end of its instruction, and these are the last four bytes of theirs. */
const TO_INSTRUCTION_END = 4;

/** `like` is any object of the link. */
export function makeHugePageObject(like: ElfFile): Buffer {
  const sections: NewSection[] = [
    {
      name: `.text.${CONSTRUCTOR}`,
      type: SHT_PROGBITS,
      flags: SHF_ALLOC | SHF_EXECINSTR,
      contents: Buffer.from(CODE.join(""), "hex"),
      relocations: [
        { offset: START_AT, type: R_PC32, symbol: START, addend: -TO_INSTRUCTION_END },
        { offset: END_AT, type: R_PC32, symbol: END, addend: HUGE_PAGE - 1 - TO_INSTRUCTION_END },
      ],
    },
    {
      // The lowest priority runs first, before the program's own constructors bring in small pages.
      name: ".init_array.00000",
      type: SHT_INIT_ARRAY,
      flags: SHF_ALLOC | SHF_WRITE,
      alignment: POINTER_SIZE,
      contents: Buffer.alloc(POINTER_SIZE),
      relocations: [{ offset: 0, type: R_64, symbol: OWN, addend: 0 }],
    },
  ];
  const { start, end } = boundsOf("hot");
  return makeObject(like, sections, [
    { name: CONSTRUCTOR, section: FIRST_NEW_SECTION },
    { name: start, section: 0 },
    { name: end, section: 0 },
  ]);
}
