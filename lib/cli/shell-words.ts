// Flags for `$(tsreorder ...)`. A shell splits that output at spaces and ignores any quotes in it,
// so flags with such a path in them go into a response file, which gcc and clang both read.

import { createHash } from "node:crypto";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { TsreorderError } from "../support/errors";
import { existsSync, mkdirSync, mkdtempSync, readText } from "../support/fs";
import { packageRoot } from "../support/package";
import { writeFileAtomically } from "../support/write-file";

/** Also safe in a Makefile's recipe, where the shell reads the text again. */
const PLAIN = /^[\p{L}\p{N}_./,=+@:-]+$/u;

function quoted(flags: readonly string[]): string {
  return flags.map((flag) => `"${flag.replace(/["\\]/g, "\\$&")}"\n`).join("");
}

/** gcc stops reading a response file at a NUL. clang reads on, and passes over the empty word. */
function textOf(flags: readonly string[], forClang: readonly string[]): string {
  return forClang.length > 0 ? `${quoted(flags)}\0\n${quoted(forClang)}` : quoted(flags);
}

function write(folder: string, text: string): string | undefined {
  const path = join(folder, createHash("sha256").update(text).digest("hex").slice(0, 16));
  try {
    mkdirSync(folder, { recursive: true });
    // A build that is under way may be reading it.
    if (!existsSync(path) || readText(path) !== text) writeFileAtomically(path, text);
    return `@${path}`;
  } catch {
    return undefined;
  }
}

/** In a place that lasts, since build systems keep their flags. Undefined if there is none. */
export function asResponseFile(
  flags: readonly string[],
  forClang: readonly string[],
): string | undefined {
  const places = [join(homedir(), ".cache", "tsreorder", "flags"), join(packageRoot, ".flags")];
  for (const place of places.filter((path) => PLAIN.test(path))) {
    const word = write(place, textOf(flags, forClang));
    if (word) return word;
  }
  return undefined;
}

function asTemporaryFile(text: string): string | undefined {
  try {
    // In a folder that others can write to, the name must not be one that they can guess.
    return PLAIN.test(tmpdir())
      ? write(mkdtempSync(join(tmpdir(), "tsreorder-flags-")), text)
      : undefined;
  } catch {
    return undefined;
  }
}

export function arePlain(flags: readonly string[]): boolean {
  return flags.every((flag) => PLAIN.test(flag));
}

/** `forClang` follows the flags if they need a response file. */
export function asShellWords(flags: readonly string[], forClang: readonly string[] = []): string {
  if (arePlain(flags)) return flags.join(" ");
  const word = asResponseFile(flags, forClang) ?? asTemporaryFile(textOf(flags, forClang));
  if (word) return word;
  throw new TsreorderError(
    "IO",
    "the flags need a response file, and there is no place for one; set TMPDIR to a writable folder with a plain name",
  );
}
