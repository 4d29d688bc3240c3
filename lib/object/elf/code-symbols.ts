// Every symbol that names code in a linked binary. Assembly often leaves its symbols without a type
// or a size, and clang gives `f.cold` and `f.__part.1` no type.

import {
  SHF_EXECINSTR,
  STB_LOCAL,
  STT_FILE,
  STT_FUNC,
  STT_GNU_IFUNC,
  STT_NOTYPE,
} from "./constants";
import type { ElfFile } from "./file";
import type { FunctionSymbol } from "./functions";

/** An assembler's own labels, ARM's `$x` and `$d`, annobin's notes, and our marks. */
const BOOKKEEPING = /^(\.L|\$|\.annobin|__tsreorder_|$)/;
/** A gap shorter than this may be alignment. */
const LONGEST_PADDING = 64;

export interface CodeSymbol extends FunctionSymbol {
  /** Whether it says that it is a function. Others may also label data, or mark a place. */
  readonly isTyped: boolean;
  /** Its size; or for a symbol that has none, the distance to the next. */
  readonly extent: number;
}

export function isBookkeeping(name: string): boolean {
  return BOOKKEEPING.test(name);
}

function sectionEnd(elf: ElfFile, section: number): number {
  return elf.sectionAddress(section) + elf.sectionSize(section);
}

/** By address; among aliases, typed and long ones come first. A symbol may be at its section's end. */
export function codeSymbols(elf: ElfFile): CodeSymbol[] {
  const symbols = elf.symbols();
  const found: (CodeSymbol & { extent: number })[] = [];
  let source = "";
  for (let index = 1; symbols && index < symbols.count; index++) {
    const type = symbols.type(index);
    if (type === STT_FILE) source = symbols.name(index);
    const isTyped = type === STT_FUNC || type === STT_GNU_IFUNC;
    const section = isTyped || type === STT_NOTYPE ? symbols.section(index) : 0;
    if (section === 0 || !(elf.sectionFlags(section) & SHF_EXECINSTR)) continue;
    const [name, address, size] = [symbols.name(index), symbols.value(index), symbols.size(index)];
    const isOutside = address < elf.sectionAddress(section) || address > sectionEnd(elf, section);
    if (!isTyped && (isOutside || isBookkeeping(name))) continue;
    const binding = symbols.binding(index);
    // A linker turns hidden symbols into local ones, and lists them after the last file's own.
    const file = binding === STB_LOCAL && symbols.isDefaultVisibility(index) ? source : "";
    found.push({ name, address, size, section, binding, file, isTyped, extent: size });
  }
  found.sort((a, b) => a.address - b.address || +b.isTyped - +a.isTyped || b.size - a.size);
  for (let at = found.length - 1, next = Number.POSITIVE_INFINITY; at >= 0; at--) {
    const symbol = found[at];
    if (found[at + 1]?.address > symbol.address) next = found[at + 1].address;
    symbol.extent ||= Math.min(next, sectionEnd(elf, symbol.section)) - symbol.address;
  }
  return found;
}

/** The symbols that start a piece of code: not the labels inside a function, nor those at an end. */
export function withoutInnerLabels(symbols: readonly CodeSymbol[]): CodeSymbol[] {
  let end = 0;
  return symbols.filter(({ address, size, extent, isTyped }) => {
    if (!isTyped && (address < end || extent === 0)) return false;
    end = Math.max(end, address + size);
    return true;
  });
}

/** Whether `ld -x` or `strip -x` took the statics: none is left, and some code has no name. */
export function hasLostLocals(elf: ElfFile, symbols: readonly CodeSymbol[]): boolean {
  if (symbols.some(({ file }) => file !== "")) return false;
  const text = elf.findSection((index) => elf.sectionName(index) === ".text");
  if (text === undefined) return false;
  let named = elf.sectionAddress(text);
  const leavesGap = (address: number, alignment: number): boolean =>
    address - named >= Math.max(alignment, LONGEST_PADDING);
  const alignment = elf.sectionAlignment(text);
  for (const { address, extent, section } of symbols) {
    if (section !== text) continue;
    if (leavesGap(address, alignment)) return true;
    named = Math.max(named, address + extent);
  }
  return leavesGap(sectionEnd(elf, text), alignment);
}
