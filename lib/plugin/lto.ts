// Recognises the inputs that a compiler's plugin turns into code during the link.

import { archiveMembers, isArchive } from "../elf/archive";
import { ET_REL } from "../elf/constants";
import { ElfFile, elfType } from "../elf/file";
import { type ByteSource, fileRangeSource, fileSource } from "../elf/source";
import { TsreorderError } from "../support/errors";

const BITCODE_MAGIC = 0x4243c0de;
/** Distributions do not ship libraries for LTO, and theirs are large to look through. */
const SYSTEM_FOLDER = /^\/(usr\/)?lib/;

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

/** Whether a file, or any member of an archive, is for LTO. */
export function holdsLtoCode(path: string): boolean {
  if (SYSTEM_FOLDER.test(path)) return false;
  try {
    const source = fileSource(path);
    if (!isArchive(source)) return isLtoCode(source);
    return [...archiveMembers(source)].some(({ offset, size }) =>
      isLtoCode(fileRangeSource(path, offset, size, path)),
    );
  } catch (error) {
    // Not every word on a command line is a file.
    if (error instanceof TsreorderError) return false;
    throw error;
  }
}
