// GNU ld shows nobody the objects that LTO makes, so their sections are guessed from the profile's
// names.

import { STB_GLOBAL } from "../object/elf/constants";
import { isScaffolding, LibraryNames } from "../order/match/foreign";
import { isSymbol } from "../order/program/names";
import { USUAL_ALIGNMENT } from "../order/program/program";
import type { Link } from "./link";

/** For a function whose profile gives no size. */
const TYPICAL_SIZE = 256;

/** Adds a section to the program for each name that only LTO can account for. */
export function guessLtoCode(link: Link): void {
  const { program, matcher, orderList, linker } = link;
  link.hasGuesses = true;
  const listed = orderList?.lines.map((name) => ({ name, size: 0, binary: "" }));
  const library = new LibraryNames(program, false);
  const position = Number.POSITIVE_INFINITY;
  const object = program.addObject({ name: "LTO", position, isFromLto: true });
  for (const { name, size, binary } of [...(listed ?? []), ...(matcher?.profile.functions ?? [])]) {
    const isLibrary = linker.outputKind !== "shared" && /\.so\b|^\[/.test(binary);
    if (isLibrary || isScaffolding(name) || !isSymbol(name) || library.has(name)) continue;
    if (program.definitionsOf(name).length > 0) continue;
    const index = object.sections.length;
    program.addFunction(
      { object, index, size: size || TYPICAL_SIZE, alignment: USUAL_ALIGNMENT, isMovable: true },
      [{ name, binding: STB_GLOBAL, file: "" }],
    );
  }
}
