// A tiny object with pairs of code sections that hold nothing but a symbol. Ordered first and last
// among the hot code, a pair marks its ends; and the first one's alignment is the only way to have
// gold align it.

import {
  SHF_ALLOC,
  SHF_EXECINSTR,
  SHF_GNU_RETAIN,
  SHF_X86_64_LARGE,
  SHT_PROGBITS,
} from "../../object/elf/constants";
import type { ElfFile } from "../../object/elf/file";
import { FIRST_NEW_SECTION, makeObject, type NewSection } from "../../object/elf/new-object";
import { TRAPS } from "../../object/x86/opcodes";
import { LARGE } from "../program/placement/compartments";
import { boundsOf, PADDING_MARK, START_FILLER } from "../program/stretches";

export interface MarkerPair {
  /** See `boundsOf`. */
  readonly stretch: string;
  /** The name of both sections, which decides where the linker puts them. */
  readonly section: string;
  readonly alignment?: number;
}

/** A pair for each of `compartmentsOf`. */
export function orderedPairs(compartments: readonly string[]): MarkerPair[] {
  return compartments.map((section, at) => ({ stretch: `ordered${at || ""}`, section }));
}

/** The section indexes of the pair that is `at` in the list. */
export function markerSections(at: number): { start: number; end: number } {
  return { start: FIRST_NEW_SECTION + 2 * at, end: FIRST_NEW_SECTION + 2 * at + 1 };
}

/** The section index of what comes last in the hot segment. */
export function paddingSection(pairs: readonly MarkerPair[]): number {
  return markerSections(pairs.length).start;
}

/** x86 traps, in a pattern for each section, so that ICF folds no two of them. */
function filler(section: number): Buffer {
  const digit = (at: number): number => Math.floor(section / TRAPS.length ** at) % TRAPS.length;
  return Buffer.from(Array.from({ length: START_FILLER }, (_, at) => TRAPS[digit(at)]));
}

/** `like` is any object of the link. */
export function makeMarkerObject(like: ElfFile, pairs: readonly MarkerPair[]): Buffer {
  const sections = pairs.flatMap(({ stretch, section: name, alignment }, at): NewSection[] => {
    const large = name === LARGE ? SHF_X86_64_LARGE : 0;
    const flags = SHF_ALLOC | SHF_EXECINSTR | SHF_GNU_RETAIN | large;
    const { start, end } = markerSections(at);
    // The hot segment's symbols are for the program, and stand right at its code.
    const [first, last] = stretch === "hot" ? [] : [filler(start), filler(end)];
    return [
      { name, type: SHT_PROGBITS, flags, alignment, contents: first },
      { name, type: SHT_PROGBITS, flags, contents: last },
    ];
  });
  const symbols = pairs.flatMap(({ stretch }, at) =>
    (["start", "end"] as const).map((end) => ({
      name: boundsOf(stretch)[end],
      section: markerSections(at)[end],
    })),
  );
  // Only a whole huge page can be mapped as one, so the hot segment is padded to its alignment.
  const hot = pairs.findIndex(({ stretch }) => stretch === "hot");
  if (hot >= 0) {
    sections.push(sections[2 * hot]);
    symbols.push({ name: PADDING_MARK, section: paddingSection(pairs) });
  }
  return makeObject(like, sections, symbols);
}
