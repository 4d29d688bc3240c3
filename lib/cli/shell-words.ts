// Flags for `$(tsreorder ...)`. A shell splits that output at spaces and ignores any quotes in it,
// so flags with such a path in them go into a response file, which gcc and clang both read.

import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { TsreorderError } from "../support/errors";
import { writeFileAtomically } from "../support/write-file";

/** Also safe in a Makefile's recipe, where the shell reads the text again. */
const PLAIN = /^[\p{L}\p{N}_./,=+@:-]+$/u;

function folderForResponseFiles(): string {
  const cache = join(homedir(), ".cache", "tsreorder", "flags");
  for (const place of [cache, tmpdir()].filter((path) => PLAIN.test(path))) {
    try {
      mkdirSync(place, { recursive: true });
      // In a folder that others can write to, the name must not be one that they can guess.
      return place === cache ? cache : mkdtempSync(join(place, "tsreorder-flags-"));
    } catch {
      // The next place may be writable.
    }
  }
  throw new TsreorderError(
    "IO",
    "the flags need a response file, and there is no place for one; set TMPDIR to a writable folder with a plain name",
  );
}

export function asShellWords(flags: readonly string[]): string {
  if (flags.every((flag) => PLAIN.test(flag))) return flags.join(" ");
  const text = flags.map((flag) => `"${flag.replace(/["\\]/g, "\\$&")}"\n`).join("");
  const name = createHash("sha256").update(text).digest("hex").slice(0, 16);
  const path = join(folderForResponseFiles(), name);
  writeFileAtomically(path, text);
  return `@${path}`;
}
