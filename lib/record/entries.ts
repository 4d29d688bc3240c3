// Where a binary's functions begin. A breakpoint replaces a byte, which harms the program unless an
// instruction starts there. A function symbol is evidence of that. A symbol without a type may as well
// label a table, and counts only with other evidence.

import { type CodeSymbol, codeSymbols, withoutInnerLabels } from "../elf/code-symbols";
import { STB_GLOBAL, STB_WEAK } from "../elf/constants";
import type { ElfFile } from "../elf/file";
import type { FunctionSymbol } from "../elf/functions";

const INT3 = 0xcc;
const CALL = 0xe8;
const JUMP = 0xe9;
/** clang's names for the parts of a function. */
const PART = /\.(cold|eh|__part\.\d+)$/;
/** Version 1, then the encodings that every linker uses: 32-bit offsets and a 32-bit count. */
const USUAL_FRAME_INDEX = 0x3b031b01;
const FRAME_INDEX_HEADER = 12;

export interface EntryPoint extends FunctionSymbol {
  readonly firstByte: number;
  readonly fileOffset: number;
}

/** Among aliases, a global name says most about a function, and a static one least. */
function aliasRank({ binding, file }: FunctionSymbol): number {
  if (binding === STB_GLOBAL) return 0;
  if (binding === STB_WEAK) return 1;
  return file === "" ? 2 : 3;
}

/** The addresses at which the unwind tables say that a function starts. */
function frameStarts(elf: ElfFile): number[] {
  const section = elf.findSection((index) => elf.sectionName(index) === ".eh_frame_hdr");
  const table = section === undefined ? Buffer.alloc(0) : elf.sectionContents(section);
  if (!section || table.length < FRAME_INDEX_HEADER) return [];
  if (table.readUInt32LE(0) !== USUAL_FRAME_INDEX) return [];
  const starts: number[] = [];
  for (let at = FRAME_INDEX_HEADER; at + 8 <= table.length; at += 8) {
    starts.push(elf.sectionAddress(section) + table.readInt32LE(at));
  }
  return starts;
}

/** Those of `wanted` that are called or jumped to. Other bytes would have to hit one exactly. */
function branchTargets(code: Buffer, address: number, wanted: ReadonlySet<number>): number[] {
  const found: number[] = [];
  for (let at = 0; at + 5 <= code.length; at++) {
    if (code[at] !== CALL && code[at] !== JUMP) continue;
    const distance = code.readInt32LE(at + 1);
    // A call to the next byte is how code takes the address of the data that follows it.
    if (distance !== 0 && wanted.has(address + at + 5 + distance))
      found.push(address + at + 5 + distance);
  }
  return found;
}

function withEvidence(
  elf: ElfFile,
  symbols: readonly CodeSymbol[],
  code: ReadonlyMap<number, Buffer>,
): CodeSymbol[] {
  const typed = symbols.filter(({ isTyped }) => isTyped);
  const starts = new Set(typed.map(({ address }) => address));
  const doubtful = symbols.filter(({ address }) => !starts.has(address));
  if (doubtful.length === 0) return typed;
  const wanted = new Set(doubtful.map(({ address }) => address));
  const parents = new Set(typed.map(({ name }) => name));
  const proven = new Set([
    ...frameStarts(elf),
    ...[...code].flatMap(([at, bytes]) => branchTargets(bytes, elf.sectionAddress(at), wanted)),
  ]);
  const isPart = (name: string): boolean => PART.test(name) && parents.has(name.replace(PART, ""));
  return typed.concat(doubtful.filter(({ name, address }) => proven.has(address) || isPart(name)));
}

/** By rising address, one for each address. */
export function entryPoints(elf: ElfFile, all = codeSymbols(elf)): EntryPoint[] {
  const outer = withoutInnerLabels(all);
  const sections = new Set(outer.map(({ section }) => section));
  const code = new Map([...sections].map((section) => [section, elf.sectionContents(section)]));
  const symbols = withEvidence(elf, outer, code).sort(
    (a, b) =>
      a.address - b.address ||
      // A function with no code has the address of the next one.
      Math.sign(b.size) - Math.sign(a.size) ||
      aliasRank(a) - aliasRank(b) ||
      (a.name < b.name ? -1 : 1),
  );
  return symbols.flatMap(({ name, address, size, section, binding, file }, index) => {
    const within = address - elf.sectionAddress(section);
    const firstByte = code.get(section)?.[within];
    // A breakpoint on the program's own int3 could not be told from it.
    if (address === symbols[index - 1]?.address || firstByte === undefined || firstByte === INT3)
      return [];
    const fileOffset = elf.sectionOffset(section) + within;
    return { name, address, size, section, binding, file, firstByte, fileOffset };
  });
}
