// The binary to record: where it is, whether it can be recorded, and where its functions begin.

import { accessSync, constants, realpathSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { codeSymbols, hasLostLocals } from "../elf/code-symbols";
import { EM_X86_64, ET_DYN, ET_EXEC } from "../elf/constants";
import { ElfFile, isElf } from "../elf/file";
import { isSharedLibrary } from "../elf/libraries";
import { fileSource } from "../elf/source";
import { quote, TsreorderError } from "../support/errors";
import { type EntryPoint, entryPoints } from "./entries";

/** What to do when `record` cannot be used. */
export const ALTERNATIVE =
  "profile with `perf record -g` or `valgrind --tool=callgrind` instead, whose files tsreorder reads";

/** Where execvp looks when there is no PATH. */
const DEFAULT_PATH = "/bin:/usr/bin";
const NAME_ANOTHER = "name the program or library to record with --binary PATH";

export interface Target {
  /** With no symbolic links in it. */
  readonly path: string;
  readonly isLibrary: boolean;
  /** By rising address, one for each address; never empty. */
  readonly functions: readonly EntryPoint[];
  /** Whether its static functions have no symbols, and so go unrecorded. */
  readonly hasLostLocals: boolean;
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
  const symbols = codeSymbols(elf);
  const functions = entryPoints(elf, symbols);
  if (functions.length === 0) throw new TsreorderError("UNSUPPORTED", whyNoFunctions(elf));
  return {
    path: realpathSync(path),
    isLibrary: isSharedLibrary(elf),
    functions,
    hasLostLocals: hasLostLocals(elf, symbols),
  };
}

function whyNoFunctions(elf: ElfFile): string {
  const text = elf.findSection((index) => elf.sectionName(index) === ".text");
  if (text !== undefined && !elf.hasContents(text)) {
    return `${elf.name} is a debug file, and holds no code; record the program as it was before it was stripped`;
  }
  return (
    `${elf.name} is stripped, so its functions cannot be found; record a build linked without -s ` +
    "and not stripped (-g is not needed), or if it only starts your program, name that with " +
    "--binary PATH"
  );
}
