// Names for the formats that hold addresses, from the symbol table of the binary that was profiled.

import { codeSymbols, withoutInnerLabels } from "../object/elf/code-symbols";
import { PT_LOAD } from "../object/elf/constants";
import { type ElfFile, openElf, type Segment } from "../object/elf/file";
import type { FunctionSymbol } from "../object/elf/functions";
import { buildIdOf, isDebugFile, pathsForBuildId, symbolsFor } from "../object/elf/twin";
import { TsreorderError } from "../support/errors";
import { statSync } from "../support/fs";
import type { ProfileBuilder } from "./builder";
import { UNKNOWN } from "./format";

/** A checkout writes files in any order, so a binary this much newer than its profile may be too. */
const CLOCK_SLACK_MS = 2000;

function modifiedAt(path: string): number | undefined {
  try {
    const status = statSync(path);
    return status.isFile() ? status.mtimeMs : undefined;
  } catch {
    return undefined;
  }
}

/** The file at `path`, if it is the one that a profile was taken of. Without a build ID, only its age tells. */
export function openIfProfiled(path: string, buildId: string, source: string): ElfFile | undefined {
  const modified = modifiedAt(path);
  const newest = (modifiedAt(source) ?? Number.POSITIVE_INFINITY) + CLOCK_SLACK_MS;
  if (modified === undefined || (buildId === "" && modified > newest)) return undefined;
  return tryBinary(() => {
    const elf = openElf(path);
    return buildId === "" || hasBuildId(elf, buildId) ? elf : undefined;
  });
}

/** Old versions of perf pad a short build ID with zeros. */
export function hasBuildId(elf: ElfFile, buildId: string): boolean {
  const own = buildIdOf(elf);
  return own !== "" && own.padEnd(buildId.length, "0") === buildId;
}

/** The debug file that is installed for a build ID. */
export function openByBuildId(buildId: string): ElfFile | undefined {
  const paths = /^[0-9a-f]+$/.test(buildId) ? pathsForBuildId(buildId) : [];
  return paths.map((path) => openIfProfiled(path, buildId, "")).find(Boolean);
}

export function binaryNeeded(source: string, why: string): TsreorderError {
  return new TsreorderError(
    "BAD_PROFILE",
    `${source} holds addresses, and ${why}; name the very binary that was profiled: ` +
      "pass binary=PATH to the plugin, or --binary PATH to a command",
  );
}

/** For a file that we guessed at, and that may be anything. */
export function tryBinary<T>(open: () => T): T | undefined {
  try {
    return open();
  } catch (error) {
    if (error instanceof TsreorderError) return undefined;
    throw error;
  }
}

/** The index of the last item that starts at or below an address, or -1. Items are by address. */
export function lastAtOrBelow<T>(
  items: readonly T[],
  address: number,
  startOf: (item: T) => number,
): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (startOf(items[middle]) <= address) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/**
 * A debug file keeps the addresses of its segments, but not their places in the file that ran. A
 * linker puts each at the next offset that agrees with its address, so they can be worked out.
 */
function loadedSegments(elf: ElfFile): Segment[] {
  const segments = elf.segments().filter((segment) => segment.type === PT_LOAD);
  if (!isDebugFile(elf)) return segments;
  let end = 0;
  return segments.map((segment) => {
    const { address, memorySize } = segment;
    const alignment = segment.alignment || 1;
    const offset = end + ((((address - end) % alignment) + alignment) % alignment);
    end = offset + memorySize;
    return { ...segment, offset, fileSize: memorySize };
  });
}

export class ProfiledBinary {
  /** By address, one for each. */
  readonly functions: readonly FunctionSymbol[];
  private readonly segments: readonly Segment[];

  /** `elf` is the file that ran, if that is at hand. `symbols` is the same file, or its twin. */
  constructor(
    readonly elf: ElfFile,
    readonly symbols: ElfFile = symbolsFor(elf),
  ) {
    this.segments = loadedSegments(elf);
    this.functions = withoutInnerLabels(codeSymbols(symbols)).filter(
      (symbol, i, all) => i === 0 || all[i - 1].address !== symbol.address,
    );
  }

  get path(): string {
    return this.elf.name;
  }

  /** Notes the files as inputs of a profile, so that no output takes their place. */
  usedBy(profile: ProfileBuilder): this {
    profile.symbolFiles.add(this.elf.name).add(this.symbols.name);
    return this;
  }

  /** A function of unknown size reaches to the next, or to the end of its section. */
  functionAt(address: number): FunctionSymbol | undefined {
    const index = lastAtOrBelow(this.functions, address, (symbol) => symbol.address);
    if (index < 0) return undefined;
    const found = this.functions[index];
    const end = found.size
      ? found.address + found.size
      : this.symbols.sectionAddress(found.section) + this.symbols.sectionSize(found.section);
    return address < end ? found : undefined;
  }

  /** The address that the link gave to a byte of the file; -1 if it is not loaded. */
  addressOf(offset: number): number {
    const segment = this.segments.find((s) => offset >= s.offset && offset < s.offset + s.fileSize);
    return segment ? segment.address + offset - segment.offset : -1;
  }
}

/** Adds a symbol of `binary` to a profile; without one, the binary's nameless code. */
export function symbolId(
  profile: ProfileBuilder,
  symbol: FunctionSymbol | undefined,
  binary: string,
): number {
  const id = profile.functionId(symbol?.name ?? UNKNOWN, symbol?.file, binary);
  if (symbol) profile.setSize(id, symbol.size);
  return id;
}
