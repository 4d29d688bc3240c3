// The shared libraries that a linked binary needs, as far as this machine has them.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { TsreorderError } from "../support/errors";
import { SHT_DYNAMIC } from "./constants";
import { Fields, StringTable } from "./fields";
import { type ElfFile, openElf } from "./file";
import type { ByteSource } from "./source";

const DT_NEEDED = 1;
const DT_RPATH = 15;
const DT_RUNPATH = 29;
const LOADER_CONFIGURATION = "/etc/ld.so.conf.d";
const SYSTEM_FOLDERS = ["/lib64", "/usr/lib64", "/lib", "/usr/lib"];

function dynamicStrings(elf: ElfFile, ...tags: number[]): string[] {
  const section = elf.sectionTypes.indexOf(SHT_DYNAMIC);
  if (section < 0) return [];
  const bytes = elf.sectionContents(section);
  const strings = new StringTable(elf.sectionContents(elf.sectionLink(section)), elf.name);
  const [fields, word] = [new Fields(bytes, elf), elf.is64 ? 8 : 4];
  const found: string[] = [];
  for (let at = 0; at + 2 * word <= bytes.length; at += 2 * word) {
    if (tags.includes(fields.word(at))) found.push(strings.at(fields.word(at + word)));
  }
  return found;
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
        if (library && found.push(library)) break;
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
