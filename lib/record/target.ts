// The binary to record: where it is, whether it can be recorded, and where its functions begin.

import { accessSync, constants, realpathSync, statSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { EM_X86_64, ET_DYN, ET_EXEC, STB_GLOBAL, STB_WEAK } from "../elf/constants";
import { ElfFile, isElf } from "../elf/file";
import { type FunctionSymbol, functionSymbols } from "../elf/functions";
import { fileSource } from "../elf/source";
import { quote, TsreorderError } from "../support/errors";

/** What to do when `record` cannot be used. */
export const ALTERNATIVE =
  "profile with `perf record -g` or `valgrind --tool=callgrind` instead, whose files tsreorder reads";

const INT3 = 0xcc;
/** Where execvp looks when there is no PATH. */
const DEFAULT_PATH = "/bin:/usr/bin";
const LIBRARY_NAME = /\.so(\.|$)/;
const NAME_ANOTHER = "name the program or library to record with --binary PATH";

export interface TargetFunction extends FunctionSymbol {
  readonly firstByte: number;
  readonly fileOffset: number;
}

export interface Target {
  /** With no symbolic links in it. */
  readonly path: string;
  readonly isLibrary: boolean;
  /** By rising address, one for each address; never empty. */
  readonly functions: readonly TargetFunction[];
}

function isRunnable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The file that a shell would run for a command's first word. */
export function findProgram(name: string): string {
  const folders = (process.env.PATH ?? DEFAULT_PATH).split(delimiter);
  const candidates = name.includes("/") ? [name] : folders.map((folder) => join(folder, name));
  const found = candidates.find(isRunnable);
  if (found !== undefined) return found;
  const fix = isRunnable(name) ? `write it as ${quote(`./${name}`)}` : "check its path and mode";
  throw new TsreorderError("IO", `cannot run ${quote(name)}: no such program; ${fix}`);
}

export function openTarget(path: string): Target {
  const source = fileSource(path);
  if (!isElf(source)) {
    throw new TsreorderError("UNSUPPORTED", `${path} is not a native program; ${NAME_ANOTHER}`);
  }
  const elf = new ElfFile(source);
  if (elf.type !== ET_EXEC && elf.type !== ET_DYN) {
    throw new TsreorderError("UNSUPPORTED", `${path} has not been linked; ${NAME_ANOTHER}`);
  }
  if (elf.machine !== EM_X86_64 || !elf.is64) {
    throw new TsreorderError(
      "UNSUPPORTED",
      `${path} is not an x86-64 binary, and record works on no other; ${ALTERNATIVE}`,
    );
  }
  const functions = entryPoints(elf);
  if (functions.length === 0) {
    throw new TsreorderError(
      "UNSUPPORTED",
      `${path} is stripped, so its functions cannot be found; record a build linked without -s ` +
        "and not stripped (-g is not needed), or if it only starts your program, name that with " +
        "--binary PATH",
    );
  }
  const real = realpathSync(path);
  // A position-independent program is ET_DYN too, and a few libraries can be run.
  const runsAlone = elf.findSection((index) => elf.sectionName(index) === ".interp") !== undefined;
  const isLibrary = elf.type === ET_DYN && (!runsAlone || LIBRARY_NAME.test(basename(real)));
  return { path: real, isLibrary, functions };
}

/** Among aliases, a global name says most about a function, and a static one least. */
function aliasRank({ binding, file }: FunctionSymbol): number {
  if (binding === STB_GLOBAL) return 0;
  if (binding === STB_WEAK) return 1;
  return file === "" ? 2 : 3;
}

function entryPoints(elf: ElfFile): TargetFunction[] {
  const symbols = functionSymbols(elf).sort(
    (a, b) =>
      a.address - b.address ||
      // A function with no code has the address of the next one.
      Math.sign(b.size) - Math.sign(a.size) ||
      aliasRank(a) - aliasRank(b) ||
      (a.name < b.name ? -1 : 1),
  );
  const functions: TargetFunction[] = [];
  let code: { section: number; bytes: Buffer } | undefined;
  symbols.forEach((symbol, index) => {
    const { name, address, size, section, binding, file } = symbol;
    if (address === symbols[index - 1]?.address) return;
    if (code?.section !== section) code = { section, bytes: elf.sectionContents(section) };
    const within = address - elf.sectionAddress(section);
    const firstByte = code.bytes[within];
    // A breakpoint on the program's own int3 could not be told from it.
    if (firstByte === undefined || firstByte === INT3) return;
    const fileOffset = elf.sectionOffset(section) + within;
    functions.push({ name, address, size, section, binding, file, firstByte, fileOffset });
  });
  return functions;
}
