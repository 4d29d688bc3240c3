// The folders that GNU ld and gold search by themselves, and the sysroot that GNU ld was built with.
// They differ with the distribution and the emulation, so the linker is asked: it is sent to look for a
// library that does not exist, and says where it looked.

import { traitsOf } from "../traits";
import { type Argument, valuesOf } from "./arguments";
import type { Linker } from "./linker";

const LIBRARY = "tsreorder-no-such-library";
const FIRST_FOLDER = "/tsreorder-no-such-folder";
const LIKELY_FOLDERS = ["/usr/local/lib", "/lib", "/usr/lib"];

export interface Defaults {
  readonly sysroot: string;
  readonly folders: readonly string[];
  /** True if the linker could not be asked, or its answer was not understood. */
  readonly isGuess: boolean;
}

/** The sysroot that the command line gives. GNU ld heeds only one spelling. */
export function givenSysroot(args: readonly Argument[], linker: string): string | undefined {
  const { readsSysrootEarly } = traitsOf(linker);
  const heeded = args.filter(
    ({ words }) => !readsSysrootEarly || words[0].startsWith("--sysroot="),
  );
  const sysroot = valuesOf(heeded, "sysroot").at(-1);
  return readsSysrootEarly && sysroot === "/" ? "" : sysroot;
}

/** The lines may be in any language. The first, whose folder we chose, shows what precedes a folder. */
function foldersIn(printed: string): string[] | undefined {
  const lines = printed.split("\n").filter((line) => line.includes(`/${LIBRARY}`));
  const start = lines[0]?.indexOf(`${FIRST_FOLDER}/${LIBRARY}`) ?? -1;
  if (start < 0) return undefined;
  const before = lines[0].slice(0, start);
  if (!lines.every((line) => line.startsWith(before))) return undefined;
  return lines.slice(1).map((line) => line.slice(start, line.lastIndexOf(`/${LIBRARY}`)));
}

function askFor(args: readonly Argument[], { name, ask }: Linker): Defaults | undefined {
  const { replacesDefaultsByY, showsOwnSysroot } = traitsOf(name);
  const relevant = ["emulation", "sysroot", "nostdlib", ...(replacesDefaultsByY ? ["Y"] : [])];
  const printed = ask?.([
    ...args.flatMap((arg) => (relevant.includes(arg.name) ? arg.words : [])),
    ...["--verbose", "-Bstatic", `-L${FIRST_FOLDER}`, `-L=${FIRST_FOLDER}`, `-l:${LIBRARY}`],
  ]);
  const [inSysroot, ...folders] = foldersIn(printed ?? "") ?? [];
  if (!inSysroot?.endsWith(FIRST_FOLDER)) return undefined;
  const sysroot = showsOwnSysroot ? inSysroot.slice(0, -FIRST_FOLDER.length) : "";
  return { sysroot, folders, isGuess: false };
}

export function defaultsOf(args: readonly Argument[], linker: Linker): Defaults {
  if (!traitsOf(linker.name).hasDefaultFolders) return { sysroot: "", folders: [], isGuess: false };
  const sysroot = givenSysroot(args, linker.name) ?? "";
  const folders = LIKELY_FOLDERS.map((folder) => sysroot + folder);
  return askFor(args, linker) ?? { sysroot, folders, isGuess: true };
}
