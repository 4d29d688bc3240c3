// A stripped binary's symbols, from its *twin*: the binary as it was before it was stripped, or the
// debug file that was split off from it.

import { basename, dirname, join } from "node:path";
import { TsreorderError } from "../../support/errors";
import { existsSync, readFileSync, realpathSync } from "../../support/fs";
import { isSameFile } from "../../support/write-file";
import { SHF_EXECINSTR, SHT_NOTE, SHT_SYMTAB } from "./constants";
import { Fields } from "./fields";
import { type ElfFile, openElf } from "./file";

/** A note opens with the sizes of its name and contents, and its type; this one's name is "GNU". */
const BUILD_ID_START = 16;

function debugFolders(): string[] {
  return [...(process.env.TSREORDER_DEBUG_PATH?.split(":") ?? []), "/usr/lib/debug"].filter(
    Boolean,
  );
}

function sectionNamed(elf: ElfFile, name: string): number | undefined {
  return elf.findSection((index) => elf.sectionName(index) === name);
}

/** In hexadecimal; "" if it has none. */
export function buildIdOf(elf: ElfFile): string {
  const index = sectionNamed(elf, ".note.gnu.build-id");
  const note =
    index && elf.sectionType(index) === SHT_NOTE ? elf.sectionContents(index) : Buffer.alloc(0);
  if (note.length < BUILD_ID_START) return "";
  return note.toString("hex", BUILD_ID_START, BUILD_ID_START + new Fields(note, elf).u32(4));
}

export function isStripped(elf: ElfFile): boolean {
  return !elf.sectionTypes.includes(SHT_SYMTAB);
}

export function isDebugFile(elf: ElfFile): boolean {
  const text = sectionNamed(elf, ".text");
  return text !== undefined && !elf.hasContents(text);
}

function debugLinkOf(elf: ElfFile): { name: string; checksum: number } | undefined {
  const link = elf.sectionContents(sectionNamed(elf, ".gnu_debuglink") ?? 0);
  const end = link.indexOf(0);
  if (end <= 0 || link.length < end + 5) return undefined;
  return {
    name: basename(link.toString("utf8", 0, end)),
    checksum: new Fields(link, elf).u32(link.length - 4),
  };
}

/** gzip ends with the CRC-32 of what it packed, and older Nodes have no other. */
function checksumOf(path: string): number {
  const { gzipSync } = require("node:zlib") as typeof import("node:zlib");
  const packed = gzipSync(readFileSync(path), { level: 0 });
  return packed.readUInt32LE(packed.length - 8);
}

function codeOf(elf: ElfFile): Buffer {
  const sections = [...elf.sectionTypes.keys()].filter(
    (at) => elf.sectionFlags(at) & SHF_EXECINSTR,
  );
  return Buffer.concat(sections.map((at) => elf.sectionContents(at)));
}

/** By their build IDs; without those, by the debug link's checksum, or by the code itself. */
export function areTwins(stripped: ElfFile, twin: ElfFile): boolean {
  const ids = [stripped, twin].map(buildIdOf);
  if (ids[0] || ids[1]) return ids[0] === ids[1];
  if (isDebugFile(twin)) return debugLinkOf(stripped)?.checksum === checksumOf(twin.name);
  return codeOf(stripped).equals(codeOf(twin));
}

export function pathsForBuildId(id: string): string[] {
  return id
    ? debugFolders().map((folder) =>
        join(folder, ".build-id", id.slice(0, 2), `${id.slice(2)}.debug`),
      )
    : [];
}

export function noTwin(twin: string, stripped: string): TsreorderError {
  return new TsreorderError(
    "UNSUPPORTED",
    `${twin} is not from the same link as ${stripped}, so its symbols would be wrong; name the very build that was stripped`,
  );
}

/** Looks where gdb does. Throws if there are files by those names, and none of them fits. */
export function findTwin(stripped: ElfFile): ElfFile | undefined {
  const link = debugLinkOf(stripped)?.name;
  const home = dirname(realpathSync(stripped.name));
  const folders = [
    home,
    join(home, ".debug"),
    ...debugFolders().flatMap((each) => [join(each, home), each]),
  ];
  const candidates = [
    ...pathsForBuildId(buildIdOf(stripped)),
    ...(link ? folders.map((each) => join(each, link)) : []),
  ]
    .filter((path) => existsSync(path) && !isSameFile(path, stripped.name))
    .map(openElf)
    .filter((each) => !isStripped(each));
  const found = candidates.find((each) => areTwins(stripped, each));
  if (!found && candidates.length > 0) throw noTwin(candidates[0].name, stripped.name);
  return found;
}

/** The file that has the binary's symbols, if any has: itself, one of `named`, or one that is found. */
export function symbolsFor(binary: ElfFile, named: readonly ElfFile[] = []): ElfFile {
  if (!isStripped(binary)) return binary;
  return (
    named.find((each) => !isStripped(each) && areTwins(binary, each)) ?? findTwin(binary) ?? binary
  );
}
