// Copies of a binary to run in its place. How a file got into the page cache moves its run time by as
// much as layouts differ, and the user's own file is not ours to drop from the cache.
//
// A program may look for its files beside itself, or in ../lib. So a copy stands in a likeness of the
// folders around the original, made of symbolic links:
//
//     COPY/opt/app/bin/app        the copy
//     COPY/opt/app/bin/data   ->  /opt/app/bin/data
//     COPY/opt/app/lib        ->  /opt/app/lib

import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { reasonOf, TsreorderError } from "../../support/errors";
import {
  accessSync,
  constants,
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  statSync,
  symlinkSync,
} from "../../support/fs";
import { isSameFile } from "../../support/write-file";

/** The binary's own folder, and those above it that are mirrored too. */
const LEVELS = 4;

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** On the binary's own file system if that can be, since another may be in memory, or forbid running. */
export function makeFolderNear(binary: string): string {
  const { dev } = statSync(binary);
  const places = [tmpdir(), dirname(realpathSync(binary))].filter(isWritable);
  const place = places.find((folder) => statSync(folder).dev === dev) ?? tmpdir();
  return copying(place, () => mkdtempSync(join(place, ".tsreorder-compare-")));
}

function copying<T>(place: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    const text = `cannot make copies in ${place}: ${reasonOf(error)}; make room, or set TMPDIR`;
    throw new TsreorderError("IO", text);
  }
}

function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    // A folder may let us through, and not let us look.
    return [];
  }
}

/** The copy is called `name`, and the original's other names, and `aliases`, lead to it. */
export function makeCopy(binary: string, root: string, name: string, aliases: string[]): string {
  const real = realpathSync(binary);
  const home = join(root, dirname(real));
  return copying(root, () => {
    mkdirSync(home, { recursive: true });
    copyFileSync(real, join(home, name));
    const beside = entriesOf(dirname(real));
    const own = beside.filter((entry) => isSameFile(join(dirname(real), entry), real));
    for (const alias of new Set([...own, ...aliases])) {
      if (alias !== name) symlinkSync(name, join(home, alias));
    }
    let taken = new Set([name, ...own, ...aliases]);
    for (let level = 0, folder = dirname(real); level < LEVELS; level++) {
      for (const entry of entriesOf(folder)) {
        if (!taken.has(entry)) symlinkSync(join(folder, entry), join(root, folder, entry));
      }
      if (folder === dirname(folder)) break;
      [taken, folder] = [new Set([basename(folder)]), dirname(folder)];
    }
    return join(home, name);
  });
}
