// In assembly, a section may end without a jump, and run on into the next. Only x86 code is looked at,
// and only by its last bytes, since a link that does not split loads no decoder.

import { EM_386, EM_X86_64 } from "../../object/elf/constants";
import type { ElfFile } from "../../object/elf/file";
import { mayStopAtEnd } from "../../object/x86/opcodes";
import type { Section } from "./code";

/** Compilers leave a comment, though `strip` may take it away; and assembly seldom has COMDATs or C++ names. */
function mayBeAssembly(elf: ElfFile, sections: readonly Section[]): boolean {
  if (sections.length < 2 || sections.some(({ isComdat }) => isComdat)) return false;
  if (sections.some(({ index }) => elf.sectionNameStartsWith(index, ".text._Z"))) return false;
  return elf.findSection((index) => elf.sectionNameStartsWith(index, ".comment\0")) === undefined;
}

/** Undefined if there are none. */
export function findJoined(elf: ElfFile, all: readonly Section[]): Section[] | undefined {
  if (![EM_X86_64, EM_386].includes(elf.machine) || !mayBeAssembly(elf, all)) return undefined;
  const sections = all.filter(({ size }) => size > 0);
  const joined = sections
    .slice(0, -1)
    .flatMap((section, at) =>
      mayStopAtEnd(elf.sectionContents(section.index)) ? [] : [section, sections[at + 1]],
    );
  return joined.length > 0 ? joined : undefined;
}
