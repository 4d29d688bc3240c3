// The shared libraries that a linked binary needs, as far as this machine has them.

import { basename, dirname, join, resolve } from "node:path";
import { TsreorderError } from "../../support/errors";
import { existsSync, readdirSync, readFileSync, realpathSync } from "../../support/fs";
import { ET_DYN, SHT_DYNAMIC } from "./constants";
import { Fields, StringTable } from "./fields";
import { type ElfFile, openElf } from "./file";
import type { ByteSource } from "./source";

const DT_NEEDED = 1;
const DT_SONAME = 14;
const DT_RPATH = 15;
const DT_RUNPATH = 29;
const DT_FLAGS_1 = 0x6ffffffb;
const DF_1_PIE = 0x8000000;
const PT_INTERP = 3;
const LOADER_CONFIGURATION = "/etc/ld.so.conf.d";
const SYSTEM_FOLDERS = ["/lib64", "/usr/lib64", "/lib", "/usr/lib"];

function dynamicValues(elf: ElfFile, ...tags: number[]): number[] {
  const bytes = elf.sectionContents(Math.max(elf.sectionTypes.indexOf(SHT_DYNAMIC), 0));
  const [fields, word] = [new Fields(bytes, elf), elf.is64 ? 8 : 4];
  const found: number[] = [];
  for (let at = 0; at + 2 * word <= bytes.length; at += 2 * word) {
    if (tags.includes(fields.word(at))) found.push(fields.word(at + word));
  }
  return found;
}

function dynamicStrings(elf: ElfFile, ...tags: number[]): string[] {
  const offsets = dynamicValues(elf, ...tags);
  if (offsets.length === 0) return [];
  const table = elf.sectionContents(elf.sectionLink(elf.sectionTypes.indexOf(SHT_DYNAMIC)));
  return offsets.map((offset) => new StringTable(table, elf.name).at(offset));
}

function configuredFolders(): string[] {
  try {
    return readdirSync(LOADER_CONFIGURATION)
      .flatMap((name) => readFileSync(join(LOADER_CONFIGURATION, name), "utf8").split("\n"))
      .filter((line) => line.startsWith("/"));
  } catch {
    // Not every loader has this folder.
    return [];
  }
}

function openFor(user: ElfFile, path: string): ElfFile | undefined {
  try {
    const library = existsSync(path) ? openElf(path) : undefined;
    return library?.machine === user.machine && library.is64 === user.is64 ? library : undefined;
  } catch (error) {
    if (error instanceof TsreorderError) return undefined;
    throw error;
  }
}

/** With those that they need in turn. Looks where the loader would, and beside the binary. */
export function neededLibraries(binary: ElfFile): ByteSource[] {
  const common = [
    ...(process.env.LD_LIBRARY_PATH?.split(":") ?? []),
    dirname(binary.name),
    ...configuredFolders(),
    ...SYSTEM_FOLDERS,
  ];
  const seen = new Set<string>();
  const found = [binary];
  for (const user of found) {
    const own = dynamicStrings(user, DT_RPATH, DT_RUNPATH)
      .flatMap((list) => list.split(":"))
      .map((folder) => folder.replace(/\$ORIGIN|\$\{ORIGIN\}/g, () => dirname(user.name)));
    for (const name of dynamicStrings(user, DT_NEEDED)) {
      if (seen.has(name)) continue;
      seen.add(name);
      for (const folder of name.includes("/") ? ["."] : [...own, ...common]) {
        const library = openFor(binary, resolve(folder, name));
        if (!library) continue;
        found.push(library);
        break;
      }
    }
  }
  return found.slice(1).map(({ source }) => source);
}

/** The names that the binary leaves for its libraries to define. */
export function importsOf(binary: ElfFile): string[] {
  const symbols = binary.dynamicSymbols();
  const names: string[] = [];
  for (let index = 1; symbols && index < symbols.count; index++) {
    if (symbols.isUndefined(index)) names.push(symbols.name(index));
  }
  return names;
}

/** The name that the loader knows a library by, if it has one. */
export function sonameOf(library: ElfFile): string[] {
  return dynamicStrings(library, DT_SONAME).map((name) => basename(name));
}

/** A position-independent program is ET_DYN too, and a few libraries can be run. */
export function isSharedLibrary(elf: ElfFile): boolean {
  if (elf.type !== ET_DYN) return false;
  const isProgram =
    elf.segments().some(({ type }) => type === PT_INTERP) ||
    dynamicValues(elf, DT_FLAGS_1).some((flags) => flags & DF_1_PIE);
  return !isProgram || /\.so(\.|$)/.test(basename(realpathSync(elf.name)));
}
