// A tiny x86-64 object whose constructor asks the kernel for huge pages for the hot segment. The code
// stays a mapping of the file, shared between processes. Where the kernel declines, nothing changes.

import {
  SHF_ALLOC,
  SHF_EXECINSTR,
  SHF_WRITE,
  SHT_PROGBITS,
  SHT_RELA,
} from "../../object/elf/constants";
import type { ElfFile } from "../../object/elf/file";
import { FIRST_NEW_SECTION, makeObject, type NewSection } from "../../object/elf/new-object";
import { R_64, R_PC32 } from "../../object/x86/relocations";
import { boundsOf } from "../program/stretches";
import { HUGE_PAGE } from "./ld-script";

const SHT_INIT_ARRAY = 14;
const CONSTRUCTOR = "__tsreorder_ask_for_huge_pages";
/** Indexes of symbols. */
const [OWN, START, END] = [1, 2, 3];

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

type Row = [offset: number, type: number, symbol: number, addend: number];

function relocating(target: number, name: string, ...rows: Row[]): NewSection {
  const words = rows.flatMap(([offset, type, symbol, addend]) => [
    offset,
    symbol * 2 ** 32 + type,
    addend,
  ]);
  const contents = Buffer.from(BigInt64Array.from(words, BigInt).buffer);
  return { name: `.rela${name}`, type: SHT_RELA, alignment: 8, contents, target };
}

/** `like` is any object of the link. */
export function makeHugePageObject(like: ElfFile): Buffer {
  // The lowest priority runs first, before the program's own constructors bring in small pages.
  const [code, list] = [`.text.${CONSTRUCTOR}`, ".init_array.00000"];
  const sections = [
    {
      name: code,
      type: SHT_PROGBITS,
      flags: SHF_ALLOC | SHF_EXECINSTR,
      contents: Buffer.from(CODE.join(""), "hex"),
    },
    {
      name: list,
      type: SHT_INIT_ARRAY,
      flags: SHF_ALLOC | SHF_WRITE,
      alignment: 8,
      contents: Buffer.alloc(8),
    },
    relocating(
      FIRST_NEW_SECTION,
      code,
      [7, R_PC32, START, -4],
      [14, R_PC32, END, HUGE_PAGE - 1 - 4],
    ),
    relocating(FIRST_NEW_SECTION + 1, list, [0, R_64, OWN, 0]),
  ];
  const { start, end } = boundsOf("hot");
  return makeObject(like, sections, [
    { name: CONSTRUCTOR, section: FIRST_NEW_SECTION },
    { name: start, section: 0 },
    { name: end, section: 0 },
  ]);
}
