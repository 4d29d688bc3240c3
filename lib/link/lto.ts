// Recognises the inputs that a compiler's plugin turns into code during the link.

import { archiveMembers, isArchive } from "../elf/archive";
import { ET_REL } from "../elf/constants";
import { ElfFile, elfType, isElf } from "../elf/file";
import { type ByteSource, fileRangeSource, fileSource } from "../elf/source";
import { TsreorderError } from "../support/errors";

const BITCODE_MAGIC = 0x4243c0de;
/** Distributions do not ship libraries for LTO, and theirs are large to look through. */
const SYSTEM_FOLDER = /^\/(usr\/)?lib/;
const NAMES_FILES = /^!<thin>|\b(INPUT|GROUP)\s*\(/;
const SNIFFED = 1 << 16;

export function isLtoObject(elf: ElfFile): boolean {
  const isLto = (index: number): boolean =>
    elf.sectionNameStartsWith(index, ".gnu.lto_") ||
    elf.sectionNameStartsWith(index, ".llvm.lto\0");
  return elf.auxiliarySections().some(isLto);
}

function isLtoCode(source: ByteSource): boolean {
  if (elfType(source) === ET_REL) return isLtoObject(new ElfFile(source));
  return source.size >= 4 && source.read(0, 4).readUInt32BE(0) === BITCODE_MAGIC;
}

/** Also true of a thin archive or a script, which only name their files. */
export function mayHoldLtoCode(path: string): boolean {
  if (SYSTEM_FOLDER.test(path)) return false;
  try {
    const source = fileSource(path);
    if (isElf(source)) return isLtoCode(source);
    if (!isArchive(source))
      return (
        isLtoCode(source) ||
        NAMES_FILES.test(source.read(0, Math.min(source.size, SNIFFED)).toString("latin1"))
      );
    return [...archiveMembers(source)].some(({ offset, size }) =>
      isLtoCode(fileRangeSource(path, offset, size, path)),
    );
  } catch (error) {
    // Not every word on a command line is a file.
    if (error instanceof TsreorderError) return false;
    throw error;
  }
}
