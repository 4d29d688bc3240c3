// Names for the formats that hold addresses, from the symbol table of the binary that was profiled.

import { codeSymbols, withoutInnerLabels } from "../elf/code-symbols";
import { PT_LOAD, SHT_NOTE } from "../elf/constants";
import { Fields } from "../elf/fields";
import { type ElfFile, openElf, type Segment } from "../elf/file";
import type { FunctionSymbol } from "../elf/functions";
import { TsreorderError } from "../support/errors";
import type { ProfileBuilder } from "./builder";
import { UNKNOWN } from "./format";

/** A note opens with the sizes of its name and contents, and its type; this one's name is "GNU". */
const BUILD_ID_START = 16;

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

export class ProfiledBinary {
  readonly elf: ElfFile;
  /** By address, one for each. */
  readonly functions: readonly FunctionSymbol[];
  private readonly segments: readonly Segment[];

  constructor(readonly path: string) {
    this.elf = openElf(path);
    this.segments = this.elf.segments().filter((segment) => segment.type === PT_LOAD);
    this.functions = withoutInnerLabels(codeSymbols(this.elf)).filter(
      (symbol, i, all) => i === 0 || all[i - 1].address !== symbol.address,
    );
  }

  /** A function of unknown size reaches to the next, or to the end of its section. */
  functionAt(address: number): FunctionSymbol | undefined {
    const index = lastAtOrBelow(this.functions, address, (symbol) => symbol.address);
    if (index < 0) return undefined;
    const found = this.functions[index];
    const end = found.size
      ? found.address + found.size
      : this.elf.sectionAddress(found.section) + this.elf.sectionSize(found.section);
    return address < end ? found : undefined;
  }

  /** The address that the link gave to a byte of the file; -1 if it is not loaded. */
  addressOf(offset: number): number {
    const segment = this.segments.find((s) => offset >= s.offset && offset < s.offset + s.fileSize);
    return segment ? segment.address + offset - segment.offset : -1;
  }

  /** In hexadecimal; "" if it has none. */
  buildId(): string {
    const { elf } = this;
    const index = elf.findSection(
      (i) => elf.sectionType(i) === SHT_NOTE && elf.sectionName(i) === ".note.gnu.build-id",
    );
    const note = index === undefined ? Buffer.alloc(0) : elf.sectionContents(index);
    if (note.length < BUILD_ID_START) return "";
    return note.toString("hex", BUILD_ID_START, BUILD_ID_START + new Fields(note, elf).u32(4));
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
