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

function write(folder: string, flags: readonly string[]): string | undefined {
  const text = flags.map((flag) => `"${flag.replace(/["\\]/g, "\\$&")}"\n`).join("");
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
export function asResponseFile(flags: readonly string[]): string | undefined {
  const places = [join(homedir(), ".cache", "tsreorder", "flags"), join(packageRoot, ".flags")];
  for (const place of places.filter((path) => PLAIN.test(path))) {
    const word = write(place, flags);
    if (word) return word;
  }
  return undefined;
}

function asTemporaryFile(flags: readonly string[]): string | undefined {
  try {
    // In a folder that others can write to, the name must not be one that they can guess.
    return PLAIN.test(tmpdir())
      ? write(mkdtempSync(join(tmpdir(), "tsreorder-flags-")), flags)
      : undefined;
  } catch {
    return undefined;
  }
}

export function asShellWords(flags: readonly string[]): string {
  if (flags.every((flag) => PLAIN.test(flag))) return flags.join(" ");
  const word = asResponseFile(flags) ?? asTemporaryFile(flags);
  if (word) return word;
  throw new TsreorderError(
    "IO",
    "the flags need a response file, and there is no place for one; set TMPDIR to a writable folder with a plain name",
  );
}
