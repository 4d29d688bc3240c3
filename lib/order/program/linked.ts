// A finished binary as a Program. It no longer has input sections, so each function stands for one,
// whose `index` is its address.

import {
  type CodeSymbol,
  codeSymbols,
  hasLostLocals,
  withoutInnerLabels,
} from "../../object/elf/code-symbols";
import { EM_386, EM_AARCH64, EM_X86_64, ET_REL, PT_LOAD } from "../../object/elf/constants";
import { type ElfFile, openElf } from "../../object/elf/file";
import { importsOf, neededLibraries } from "../../object/elf/libraries";
import { areTwins, findTwin, isStripped, noTwin } from "../../object/elf/twin";
import { mayBeCallOrJump, targetOfCall } from "../../object/x86/opcodes";
import { groupBy } from "../../support/collections";
import { TsreorderError } from "../../support/errors";
import { isSameFile } from "../../support/write-file";
import { boundaryOf } from "./boundary-names";
import { type CodeObject, LONGEST_STUB, type Section, wholeOf } from "./code";
import { ORIGINAL_SUFFIX } from "./names";
import { isLarge } from "./object-reader";
import { Program, USUAL_ALIGNMENT } from "./program";
import { orderedStretches, type Stretch } from "./stretches";

/** How far from `at` a direct call or jump there would go. */
type CallDecoder = (code: Buffer, at: number) => number | undefined;

const x86: CallDecoder = (code, at) =>
  mayBeCallOrJump(code, at) ? targetOfCall(code, at) - at : undefined;

const CALL_DECODERS: Record<number, CallDecoder | undefined> = {
  [EM_386]: x86,
  [EM_X86_64]: x86,
  // B and BL hold a signed count of instructions in their low 26 bits.
  [EM_AARCH64]: (code, at) =>
    at % 4 === 0 && (code[at + 3] & 0x7c) === 0x14 ? (code.readInt32LE(at) << 6) >> 4 : undefined,
};

export interface LinkedProgram {
  readonly path: string;
  readonly elf: ElfFile;
  /** The file that its symbols were read from: itself, or its twin. */
  readonly symbolFile: string;
  readonly program: Program;
  /** By address. */
  readonly functions: readonly Section[];
  /** Where a link of ours put the code that it ordered. None in any other binary. */
  readonly ordered: readonly Stretch[];
  /** Whether its static functions have no symbols. */
  readonly hasLostLocals: boolean;
  /** How many of its functions have a hot copy. */
  readonly splitFunctions: number;
  /** For each hot copy, the function that it was made from. It is worked out each time that it is read. */
  readonly originals: ReadonlyMap<Section, Section>;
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
      section.referents = [];
      for (let at = start; at + 4 < start + section.size; at++) {
        const distance = callAt(code, at);
        const callee =
          distance === undefined ? undefined : starts.get(segment.address + at + distance);
        if (callee) section.referents.push(callee);
      }
    }
  }
}

/** A label inside a function becomes another name for it. */
function aliasGroups(symbols: readonly CodeSymbol[]): CodeSymbol[][] {
  const starts = new Set(withoutInnerLabels(symbols));
  const groups: CodeSymbol[][] = [];
  for (const symbol of symbols) {
    const last = groups.at(-1);
    if (starts.has(symbol) && last?.[0].address !== symbol.address) groups.push([symbol]);
    else if (symbol.isTyped || symbol.extent > 0) last?.push(symbol);
  }
  return groups;
}

function isOrdinaryCode(elf: ElfFile, section: number): boolean {
  return elf.sectionNameStartsWith(section, ".text") || isLarge(elf, section);
}

/** Each mark gets an empty section, which comes ahead of the function that has its address. */
function addMarks(program: Program, object: CodeObject, elf: ElfFile, symbols: CodeSymbol[]): void {
  const functionAt = new Set(symbols.flatMap((each) => (each.isTyped ? each.address : [])));
  for (const { name, address, size, extent, section: output, isTyped, file } of symbols) {
    if (!isOrdinaryCode(elf, output) || (isTyped && size > LONGEST_STUB)) continue;
    const isBare = !isTyped && size === 0 && (extent === 0 || functionAt.has(address));
    if (!isBare && (name.startsWith("_ZN") || !boundaryOf(name))) continue;
    const place = { object, index: address, size: 0, alignment: 1, isMovable: true };
    const section = program.addFunction(place, []);
    section.lastFunction = wholeOf(section, name);
    const kind = isTyped ? "stub" : isBare ? "bare" : "label";
    object.marks.push({ name, section, symbol: 0, isLocal: file !== "", kind, size });
  }
}

/** An original is a local symbol, with the file of its copy if that is local too. */
function pairWithOriginals(
  groups: readonly CodeSymbol[][],
  functions: readonly Section[],
): Map<Section, Section> {
  const all = groups.flatMap((aliases, at) =>
    aliases.map(({ name, file }) => ({ name, file, section: functions[at] })),
  );
  const originals = all.filter(({ name }) => name.endsWith(ORIGINAL_SUFFIX));
  const pairs = new Map<Section, Section>();
  const byName = groupBy(all, ({ name }) => name);
  for (const { name, file, section } of originals) {
    const namesakes = byName.get(name.slice(0, -ORIGINAL_SUFFIX.length)) ?? [];
    const free = namesakes.filter((each) => !pairs.has(each.section));
    const copy = free.find((each) => each.file === file) ?? free.find((each) => each.file === "");
    if (copy) pairs.set(copy.section, section);
  }
  return pairs;
}

/** The twin of a binary that lacks some or all of its symbols: the file `named`, or one that is found. */
function twinOf(binary: ElfFile, named: string | undefined): ElfFile | undefined {
  const given = named === undefined ? undefined : openElf(named);
  const isOffered = given !== undefined && !isSameFile(given.name, binary.name);
  if (isOffered && !isStripped(given) && areTwins(binary, given)) return given;
  const found = findTwin(binary);
  if (!found && isOffered && !isStripped(given)) throw noTwin(given.name, binary.name);
  return found;
}

/** As `readLinkedProgram`, but what was stripped comes from a twin, which may be the file `named`. */
export function readWithTwin(path: string, findsCalls: boolean, named?: string): LinkedProgram {
  const elf = openElf(path);
  if (isStripped(elf)) return programOf(path, elf, twinOf(elf, named) ?? elf, findsCalls);
  const binary = programOf(path, elf, elf, findsCalls);
  if (!binary.hasLostLocals) return binary;
  try {
    const twin = twinOf(elf, named);
    return twin ? programOf(path, elf, twin, findsCalls) : binary;
  } catch (error) {
    // Its own symbols are of more use than the news that another build's do not fit.
    if (error instanceof TsreorderError) return binary;
    throw error;
  }
}

/** `findsCalls`: also find what each function calls, which a profile without calls needs. */
export function readLinkedProgram(path: string, findsCalls = false): LinkedProgram {
  const elf = openElf(path);
  return programOf(path, elf, elf, findsCalls);
}

/** The code is read from `binary`, and its symbols and sections from `elf`, which may be its twin. */
function programOf(
  path: string,
  binary: ElfFile,
  elf: ElfFile,
  findsCalls: boolean,
): LinkedProgram {
  if (binary.type === ET_REL) {
    throw new TsreorderError("UNSUPPORTED", `${path} is an object; name the linked program`);
  }
  const symbols = codeSymbols(elf);
  if (symbols.length === 0) {
    throw new TsreorderError(
      "UNSUPPORTED",
      `${path} has no function symbols; name the binary as it was before it was stripped, or give its debug file as --binary`,
    );
  }
  const program = new Program();
  program.libraries = () => neededLibraries(binary);
  program.imports = () => importsOf(binary);
  const object = program.addObject({ name: path, position: 0 });
  addMarks(program, object, elf, symbols);
  const ordered = orderedStretches(elf);
  const groups = aliasGroups(symbols);
  const functions = groups.map((aliases) => {
    const [{ address, extent, section }] = aliases;
    const place = {
      object,
      index: address,
      size: extent,
      alignment: address % USUAL_ALIGNMENT === 0 ? USUAL_ALIGNMENT : 1,
      isMovable:
        isOrdinaryCode(elf, section) ||
        ordered.some(({ start, end }) => address >= start && address < end),
      isLarge: isLarge(elf, section),
    };
    return program.addFunction(place, aliases);
  });
  object.sections.sort((a, b) => addressOf(a) - addressOf(b));
  if (findsCalls) findCalls(binary, functions);
  const originals = symbols.filter(({ name }) => name.endsWith(ORIGINAL_SUFFIX));
  return {
    path,
    elf: binary,
    symbolFile: elf.name,
    program,
    functions,
    ordered,
    hasLostLocals: hasLostLocals(elf, symbols),
    splitFunctions: new Set(originals.map(({ address }) => address)).size,
    get originals() {
      return originals.length > 0 ? pairWithOriginals(groups, functions) : new Map();
    },
  };
}
