// Where a binary's functions begin. A breakpoint replaces a byte, which harms the program unless an
// instruction starts there. A symbol is no evidence of that: assembly labels its tables too, and may
// even give them a function's type. So a symbol counts only if one of these holds:
//
// - The unwind tables have a function there, as they do for nearly all compiled code.
// - Something calls it, or jumps to it.
// - It says that it is a function, or clang's part of one, and its bytes read like one.
//
// Within another function, it must also be where one of that function's instructions starts.

import { type CodeSymbol, withoutInnerLabels } from "../../object/elf/code-symbols";
import { PT_LOAD, STB_GLOBAL, STB_WEAK } from "../../object/elf/constants";
import type { ElfFile } from "../../object/elf/file";
import type { FunctionSymbol } from "../../object/elf/functions";
import { decode, indexAt, isCall, Kind, neverGoesOn } from "../../object/x86/decode";
import { CALL_SIZE, INT3, mayBeCallOrJump, targetOfCall } from "../../object/x86/opcodes";
import type { Image } from "./image";

const PF_X = 1;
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
  for (let at = 0; at + CALL_SIZE <= code.length; at++) {
    if (!mayBeCallOrJump(code, at)) continue;
    const target = targetOfCall(code, at);
    // A call to the next byte is how code takes the address of the data that follows it.
    if (target !== at + CALL_SIZE && wanted.has(address + target)) found.push(address + target);
  }
  return found;
}

/** Whether the bytes are instructions, of which the last before any padding does not run on. */
function readsLikeCode(bytes: Buffer): boolean {
  const all = decode(bytes);
  if (!all) return false;
  const last = all.kinds.findLast(
    (kind, at) => kind !== Kind.Nop && bytes[all.offsets[at]] !== INT3,
  );
  return last !== undefined && (neverGoesOn(last) || isCall(last));
}

function withEvidence(elf: ElfFile, image: Image, symbols: readonly CodeSymbol[]): CodeSymbol[] {
  const framed = new Set([elf.entry, ...frameStarts(elf)]);
  const doubtful = new Set(symbols.flatMap(({ address }) => (framed.has(address) ? [] : address)));
  const parents = new Set(symbols.flatMap(({ name, isTyped }) => (isTyped ? name : [])));
  const bytesOf = ({ address, extent }: CodeSymbol): Buffer =>
    image.from(address).subarray(0, extent);
  // Searching all the code takes a while, and is seldom needed.
  let called: Set<number> | undefined;
  const isCalled = (address: number): boolean => {
    const segments = elf.segments().filter(({ type, flags }) => type === PT_LOAD && flags & PF_X);
    called ??= new Set(
      segments.flatMap((each) => branchTargets(image.from(each.address), each.address, doubtful)),
    );
    return called.has(address);
  };
  let outer: CodeSymbol | undefined;
  return symbols.filter((symbol) => {
    const { name, address, size, isTyped } = symbol;
    const isInner = !!outer && address > outer.address && address < outer.address + outer.size;
    if (!isInner && size > 0 && outer?.address !== address) outer = symbol;
    if (isInner && outer) {
      const all = decode(bytesOf(outer));
      if (!all || indexAt(all, address - outer.address) < 0) return false;
    }
    if (framed.has(address)) return true;
    const isPart = PART.test(name) && parents.has(name.replace(PART, ""));
    return isPart || (isTyped && !isInner && readsLikeCode(bytesOf(symbol))) || isCalled(address);
  });
}

/** By rising address, one for each address. */
export function entryPoints(elf: ElfFile, image: Image, all: readonly CodeSymbol[]): EntryPoint[] {
  const symbols = withEvidence(elf, image, withoutInnerLabels(all)).sort(
    (a, b) =>
      a.address - b.address ||
      // A function with no code has the address of the next one.
      Math.sign(b.size) - Math.sign(a.size) ||
      +b.isTyped - +a.isTyped ||
      aliasRank(a) - aliasRank(b) ||
      (a.name < b.name ? -1 : 1),
  );
  return symbols.flatMap(({ name, address, size, section, binding, file }, index) => {
    const firstByte = image.from(address).at(0);
    // A breakpoint on the program's own int3 could not be told from it.
    if (address === symbols[index - 1]?.address || firstByte === undefined || firstByte === INT3)
      return [];
    const fileOffset = image.fileOffsetOf(address);
    return { name, address, size, section, binding, file, firstByte, fileOffset };
  });
}
