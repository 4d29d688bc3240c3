// Relocation sections in their three encodings: REL, RELA, and LLVM's compact CREL.

import { SHT_CREL, SHT_REL, SHT_RELA } from "./constants";
import { Fields, malformed } from "./fields";
import type { ElfFile } from "./file";

/** `addend` is 0 where the encoding keeps addends in the relocated bytes. */
export type RelocationVisitor = (
  symbol: number,
  type: number,
  offset: number,
  addend: number,
) => void;

/** For each section, the index of the section that relocates it, or 0. */
export function relocationSections(elf: ElfFile): Uint32Array {
  const found = new Uint32Array(elf.sectionCount);
  for (let index = 1; index < elf.sectionCount; index++) {
    const type = elf.sectionTypes[index];
    if (type === SHT_RELA || type === SHT_REL || type === SHT_CREL) {
      found[elf.sectionInfo(index)] = index;
    }
  }
  return found;
}

/** Decodes a relocation section. Index 0, which stands for none, gives none. */
export function forEachRelocation(elf: ElfFile, index: number, visit: RelocationVisitor): void {
  if (index === 0) return;
  const bytes = elf.sectionContents(index);
  const type = elf.sectionType(index);
  if (type === SHT_CREL) decodeCompact(elf, bytes, visit);
  else decodeTable(elf, bytes, type === SHT_RELA, visit);
}

function decodeTable(
  elf: ElfFile,
  bytes: Buffer,
  hasAddends: boolean,
  visit: RelocationVisitor,
): void {
  const fields = new Fields(bytes, elf);
  const word = elf.is64 ? 8 : 4;
  const size = word * (hasAddends ? 3 : 2);
  const typeAt = elf.littleEndian ? 8 : 12;
  const symbolAt = elf.littleEndian ? 12 : 8;
  for (let at = 0; at + size <= bytes.length; at += size) {
    visit(
      elf.is64 ? fields.u32(at + symbolAt) : fields.u32(at + 4) >>> 8,
      elf.is64 ? fields.u32(at + typeAt) : fields.u32(at + 4) & 0xff,
      fields.word(at),
      hasAddends ? fields.signedWord(at + 2 * word) : 0,
    );
  }
}

/**
 * CREL is LEB128 numbers: a header of `count * 8 + hasAddends * 4 + shift`, then for each entry the
 * step in offset, whose low bits say which of symbol, type and addend change, and those changes.
 */
function decodeCompact(elf: ElfFile, bytes: Buffer, visit: RelocationVisitor): void {
  const longestNumber = 70n;
  let at = 0;
  const next = (signed: boolean): bigint => {
    for (let value = 0n, bits = 7n; at < bytes.length && bits <= longestNumber; bits += 7n) {
      const byte = bytes[at];
      at++;
      value |= BigInt(byte & 0x7f) << (bits - 7n);
      if (byte < 0x80) return signed ? BigInt.asIntN(Number(bits), value) : value;
    }
    throw malformed(elf.name, "a compact relocation is cut short");
  };
  const header = next(false);
  const hasAddends = (header & 4n) !== 0n;
  const width = elf.is64 ? 64 : 32;
  let [offset, symbol, type, addend] = [0n, 0n, 0n, 0n];
  for (let left = header >> 3n; left > 0n; left--) {
    const step = next(false);
    offset += step >> (hasAddends ? 3n : 2n);
    if (step & 1n) symbol += next(true);
    if (step & 2n) type += next(true);
    if (hasAddends && step & 4n) addend += next(true);
    visit(
      Number(BigInt.asUintN(32, symbol)),
      Number(BigInt.asUintN(32, type)),
      Number(BigInt.asUintN(width, offset << (header & 3n))),
      Number(BigInt.asIntN(width, addend)),
    );
  }
}
