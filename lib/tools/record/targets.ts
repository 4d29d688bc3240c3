// Which binaries to record, from the command and the --binary options.

import { basename, dirname, join } from "node:path";
import { type ElfFile, isElf, openElf } from "../../object/elf/file";
import { neededLibraries } from "../../object/elf/libraries";
import { fileSource } from "../../object/elf/source";
import { areTwins, isDebugFile, isStripped, noTwin, symbolsFor } from "../../object/elf/twin";
import { quote, TsreorderError } from "../../support/errors";
import { existsSync, readdirSync, realpathSync, statSync } from "../../support/fs";
import { globToRegExp, isGlob } from "../../support/glob";
import { behindLibtool, findProgram, openBinary, openTarget, type Target } from "./target";

const LOADER = /^ld(-linux[\w-]*|-musl[\w-]*|64)?\.so/;
const LOADER_OPTION_WITH_VALUE =
  /^--(library-path|preload|audit|argv0|inhibit-rpath|glibc-hwcaps-\w+)$/;

/** The program that a command starts, also as `ld.so [OPTIONS] PROGRAM`. */
export function programOf(command: readonly string[]): string {
  const first = findProgram(command[0]);
  if (!LOADER.test(basename(first))) return first;
  let at = 1;
  while (command[at]?.startsWith("--")) at += LOADER_OPTION_WITH_VALUE.test(command[at]) ? 2 : 1;
  return command[at] ?? first;
}

function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

function expand(pattern: string): string[] {
  if (!isGlob(pattern)) return existsSync(pattern) ? [pattern] : [];
  const last = basename(pattern);
  return expand(dirname(pattern))
    .filter(isFolder)
    .flatMap((folder) => {
      const wanted = (name: string): boolean =>
        (name[0] !== "." || last[0] === ".") && !!globToRegExp(last)?.test(name);
      return readdirSync(folder)
        .filter(wanted)
        .sort()
        .map((name) => join(folder, name));
    });
}

/** A glob takes only the linked binaries among its files. */
function pathsOf(named: string): string[] {
  if (existsSync(named) || !isGlob(named)) return [named];
  const isBinary = (path: string): boolean =>
    existsSync(path) &&
    statSync(path).isFile() &&
    isElf(fileSource(path)) &&
    openElf(path).segments().length > 0;
  const found = expand(named).filter(isBinary);
  if (found.length > 0) return found;
  throw new TsreorderError(
    "IO",
    `--binary ${quote(named)} matches no program or library; check the pattern`,
  );
}

/** The stripped binaries that the command is known to run. */
function strippedIn(program: string): ElfFile[] {
  if (!existsSync(program) || !isElf(fileSource(program))) return [];
  const elf = openElf(program);
  return [elf, ...neededLibraries(elf).map(({ name }) => openElf(name))].filter(isStripped);
}

/** A file that is named may be one to record, or the twin of a stripped one that is, or both. */
export function chooseTargets(command: readonly string[], named: readonly string[]): Target[] {
  const program = behindLibtool(programOf(command));
  const files = (named.length > 0 ? named.flatMap(pathsOf) : [program]).map((path) =>
    openBinary(behindLibtool(path)),
  );
  const running = named.length > 0 ? strippedIn(program) : [];
  const served = running.filter((each) =>
    files.some((twin) => !isStripped(twin) && areTwins(each, twin)),
  );
  const binaries = [...served, ...files.filter((each) => !isDebugFile(each))];
  const idle = files.find(
    (twin) => isDebugFile(twin) && !binaries.some((each) => areTwins(each, twin)),
  );
  if (idle) {
    const meant = files.find(isStripped) ?? running.find(({ name }) => name === program);
    if (meant) throw noTwin(idle.name, meant.name);
    const text = `${idle.name} is a debug file, and holds no code; name its stripped binary with another --binary`;
    throw new TsreorderError("UNSUPPORTED", text);
  }
  const distinct = new Map(binaries.map((each) => [realpathSync(each.name), each]));
  return [...distinct.values()].map((each) => openTarget(each, symbolsFor(each, files)));
}
