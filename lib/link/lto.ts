// Recognises the inputs that a compiler's plugin turns into code during the link.

import { basename } from "node:path";
import type { LinkFlags } from "../linker/command-line/flags";
import type { Input } from "../linker/command-line/inputs";
import { archiveEntries, thinMembers } from "../object/elf/archive";
import { ET_REL } from "../object/elf/constants";
import { ElfFile, elfType } from "../object/elf/file";
import { type ByteSource, fileRangeSource, fileSource } from "../object/elf/source";
import { TsreorderError } from "../support/errors";

const BITCODE_MAGIC = 0x4243c0de;
/** Distributions do not ship libraries for LTO, and theirs are large to look through. */
const SYSTEM_FOLDER = /^\/(usr\/)?lib/;

/** Each compiler's sections of intermediate code, and the other's plugin, which ignores them. */
const LTO_KINDS = [
  { section: ".gnu.lto_", ignoredBy: /^LLVMgold/ },
  { section: ".llvm.lto\0", ignoredBy: /^liblto_plugin/ },
];

function hasSection(elf: ElfFile, prefix: string): boolean {
  return elf.auxiliarySections().some((index) => elf.sectionNameStartsWith(index, prefix));
}

function isLtoObject(elf: ElfFile): boolean {
  return LTO_KINDS.some(({ section }) => hasSection(elf, section));
}

/**
 * A linker shows a file to its plugins in turn, until one claims it. A fat object that none claims is
 * linked as ordinary code.
 */
export function willBeClaimed(elf: ElfFile, laterPlugins: readonly string[]): boolean {
  return LTO_KINDS.some(
    ({ section, ignoredBy }) =>
      laterPlugins.some((plugin) => !ignoredBy.test(basename(plugin))) && hasSection(elf, section),
  );
}

/** lld loads no plugin. It takes bitcode by itself, and that in fat objects when it is told to. */
export function ownLtoOfLld(flags: LinkFlags): string[] {
  return flags.has("fat-lto-objects") ? ["LLVMgold"] : [];
}

function isLtoCode(source: ByteSource): boolean {
  if (elfType(source) === ET_REL) return isLtoObject(new ElfFile(source));
  return source.size >= 4 && source.read(0, 4).readUInt32BE(0) === BITCODE_MAGIC;
}

export function holdsLtoCode({ path, kind }: Input): boolean {
  if (SYSTEM_FOLDER.test(path)) return false;
  try {
    if (kind === "thin") return thinMembers(path).some((each) => isLtoCode(fileSource(each.path)));
    if (kind !== "archive") return isLtoCode(fileSource(path));
    return [...archiveEntries(fileSource(path))].some(({ offset, size }) =>
      isLtoCode(fileRangeSource(path, offset, size, path)),
    );
  } catch (error) {
    // A damaged input is for the linker to report.
    if (error instanceof TsreorderError) return false;
    throw error;
  }
}
