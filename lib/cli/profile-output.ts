// The file that `record` and `merge` write.

import { withLayout } from "../order/plan/profile-layout";
import { encodeProfile } from "../profile/formats/recorded/writer";
import type { Profile } from "../profile/profile";
import { printable, reasonOf, TsreorderError } from "../support/errors";
import { accessSync, constants, mkdtempSync, realpathSync, rmSync, statSync } from "../support/fs";
import { plural } from "../support/plural";
import { writeFileAtomically } from "../support/write-file";

/** Finds out, before the long part, that the result could not be saved. */
export function checkWritable(path: string): void {
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (path === "") throw new Error("it has no name");
    if (existing?.isDirectory() || path.endsWith("/")) throw new Error("it is a folder");
    if (existing && !existing.isFile()) accessSync(path, constants.W_OK);
    // A file is replaced by renaming, which is up to its folder. Only trying tells for sure.
    else rmSync(mkdtempSync(`${existing ? realpathSync(path) : path}.`), { recursive: true });
  } catch (error) {
    throw new TsreorderError(
      "IO",
      `cannot write ${path}: ${reasonOf(error)}; give -o a file in a writable folder`,
    );
  }
}

/** On a terminal, says what was written. */
export function saveProfile(path: string, profile: Profile): void {
  const bytes = encodeProfile(withLayout(profile));
  writeFileAtomically(path, bytes);
  if (!process.stderr.isTTY) return;
  const parts = [
    plural(profile.functions.length, "function"),
    plural(profile.windows.weights.length, "window"),
    plural(bytes.length, "byte"),
  ];
  process.stderr.write(`tsreorder: wrote ${printable(path)}: ${parts.join(", ")}\n`);
}
