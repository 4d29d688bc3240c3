// A finished binary as a Program. It no longer has input sections, so each function stands for one,
// whose `index` is its address.

import { ET_REL } from "../elf/constants";
import { openElf } from "../elf/file";
import { functionSymbols } from "../elf/functions";
import { groupBy } from "../support/collections";
import { TsreorderError } from "../support/errors";
import type { Section } from "./code";
import { Program, USUAL_ALIGNMENT } from "./program";

export interface LinkedProgram {
  readonly path: string;
  readonly program: Program;
  /** By address. */
  readonly functions: readonly Section[];
}

export function addressOf(section: Section): number {
  return section.index;
}

export function readLinkedProgram(path: string): LinkedProgram {
  const elf = openElf(path);
  if (elf.type === ET_REL) {
    throw new TsreorderError("UNSUPPORTED", `${path} is an object; name the linked program`);
  }
  const symbols = functionSymbols(elf).sort((a, b) => a.address - b.address);
  if (symbols.length === 0) {
    throw new TsreorderError(
      "UNSUPPORTED",
      `${path} has no function symbols; name the binary as it was before it was stripped`,
    );
  }
  const program = new Program();
  const object = program.addObject({ name: path, position: 0 });
  const functions = [...groupBy(symbols, ({ address }) => address)].map(([address, aliases]) => {
    const place = {
      object,
      index: address,
      size: aliases.reduce((most, { size }) => Math.max(most, size), 0),
      alignment: address % USUAL_ALIGNMENT === 0 ? USUAL_ALIGNMENT : 1,
      isMovable: elf.sectionNameStartsWith(aliases[0].section, ".text"),
    };
    return program.addFunction(place, aliases);
  });
  return { path, program, functions };
}
