// A finished binary as a Program. It no longer has input sections, so each function stands for one,
// whose `index` is its address.

import { EM_386, EM_AARCH64, EM_X86_64, ET_REL, PT_LOAD } from "../elf/constants";
import { type ElfFile, openElf } from "../elf/file";
import { functionSymbols } from "../elf/functions";
import { isFlat } from "../match/guessed-calls";
import type { Profile } from "../profile/profile";
import { groupBy } from "../support/collections";
import { TsreorderError } from "../support/errors";
import type { Section } from "./code";
import { Program, USUAL_ALIGNMENT } from "./program";

/** How far from `at` a direct call or jump there would go. */
type CallDecoder = (code: Buffer, at: number) => number | undefined;

const x86: CallDecoder = (code, at) =>
  code[at] === 0xe8 || code[at] === 0xe9 ? code.readInt32LE(at + 1) + 5 : undefined;

const CALL_DECODERS: Record<number, CallDecoder | undefined> = {
  [EM_386]: x86,
  [EM_X86_64]: x86,
  // B and BL hold a signed count of instructions in their low 26 bits.
  [EM_AARCH64]: (code, at) =>
    at % 4 === 0 && (code[at + 3] & 0x7c) === 0x14 ? (code.readInt32LE(at) << 6) >> 4 : undefined,
};

export interface LinkedProgram {
  readonly path: string;
  readonly program: Program;
  /** By address. */
  readonly functions: readonly Section[];
}

export function addressOf(section: Section): number {
  return section.index;
}

/** Finds calls without decoding: a false one would have to land on a function's first byte. */
function findCalls(elf: ElfFile, functions: readonly Section[]): void {
  const starts = new Map(functions.map((section) => [addressOf(section), section.lastFunction]));
  const callAt = CALL_DECODERS[elf.machine];
  if (!callAt) return;
  for (const segment of elf.segments().filter(({ type }) => type === PT_LOAD)) {
    const inside = functions.filter((section) => {
      const offset = addressOf(section) - segment.address;
      return offset >= 0 && offset + section.size <= segment.fileSize;
    });
    if (inside.length === 0) continue;
    const code = elf.segmentContents(segment);
    for (const section of inside) {
      const start = addressOf(section) - segment.address;
      section.targets = [];
      for (let at = start; at + 4 < start + section.size; at++) {
        const distance = callAt(code, at);
        const callee =
          distance === undefined ? undefined : starts.get(segment.address + at + distance);
        if (callee) section.targets.push(callee);
      }
    }
  }
}

/** With a flat profile, also finds what each function calls. */
export function readLinkedProgram(path: string, profile?: Profile): LinkedProgram {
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
  if (profile && isFlat(profile)) findCalls(elf, functions);
  return { path, program, functions };
}
