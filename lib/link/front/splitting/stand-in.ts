// Writes the file that stands in for one input of the link: an object, or an archive with its members.

import { dirname, isAbsolute, join, resolve } from "node:path";
import type { Input } from "../../../linker/command-line/inputs";
import { type Entry, thinMembers } from "../../../object/elf/archive";
import { fileSource, Scratch } from "../../../object/elf/source";
import {
  type Listed,
  type WriteAt,
  writeArchive,
  writeThinArchive,
} from "../../../object/rewrite/archive";
import { type Rewritten, readBack } from "../../../object/rewrite/read-back";
import { TsreorderError } from "../../../support/errors";
import { closeSync, mkdirSync, openSync, writeSync } from "../../../support/fs";
import { noRoom } from "../driver";

export interface StandIn {
  readonly path: string;
  /** Each new file, itself included, with the path that the linker would have called it by. */
  readonly originals: ReadonlyMap<string, string>;
}

/** Why an archive has no stand-in after all. It is a bug of ours. */
export interface Unwritten {
  readonly finding: string;
}

const scratch = new Scratch();

/** It ends as the original does, so that a script's patterns and --exclude-libs still match it. */
export function standInFor(folder: string, path: string): string {
  return join(folder, resolve("/", path));
}

/** `..` is left as it is, since it may follow a symbolic link. */
export function fromAnywhere(path: string): string {
  return isAbsolute(path) ? path : `${process.cwd()}/${path}`;
}

function writeFile(path: string, fill: (write: WriteAt) => void): void {
  const failing = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      throw noRoom(path, error);
    }
  };
  failing(() => mkdirSync(dirname(path), { recursive: true }));
  const fd = failing(() => openSync(path, "w"));
  try {
    fill((bytes, position) => {
      for (let done = 0; done < bytes.length; )
        done += failing(() => writeSync(fd, bytes, done, bytes.length - done, position + done));
    });
  } finally {
    closeSync(fd);
  }
}

function writeObject(original: string, folder: string, bytes: Buffer): StandIn {
  const path = standInFor(folder, original);
  writeFile(path, (write) => write(bytes, 0));
  return { path, originals: new Map([[path, original]]) };
}

function writeWholeArchive(original: string, folder: string, rewritten: Rewritten): StandIn {
  const [path, archive] = [standInFor(folder, original), fileSource(original)];
  const contentsOf = ({ offset, size }: Entry): Buffer =>
    rewritten.get(offset) ?? scratch.lend(archive).read(offset, size);
  writeFile(path, (write) => writeArchive(archive, write, contentsOf));
  return { path, originals: new Map([[path, original]]) };
}

function writeThin(original: string, folder: string, rewritten: Rewritten): StandIn {
  const path = standInFor(folder, original);
  const originals = new Map([[path, original]]);
  const members: Listed[] = [];
  for (const entry of thinMembers(original)) {
    const { offset, size, nestedAt } = entry;
    const bytes = rewritten.get(offset);
    if (!bytes) {
      members.push({ entry, path: fromAnywhere(entry.path), size, nestedAt });
      continue;
    }
    const copy = writeObject(entry.path, `${folder}-${offset}`, bytes).path;
    originals.set(copy, entry.path);
    members.push({ entry, path: copy, size: bytes.length, nestedAt });
  }
  writeFile(path, (write) => writeThinArchive(fileSource(original), write, members));
  return { path, originals };
}

/** `folder` is a new one. `rewritten` has at least one object; for an input that is one, just that. */
export function writeStandIn(
  { path, kind }: Pick<Input, "path" | "kind">,
  folder: string,
  rewritten: Rewritten,
): StandIn | Unwritten {
  if (kind === "object") return writeObject(path, folder, [...rewritten.values()][0]);
  try {
    const standIn = (kind === "thin" ? writeThin : writeWholeArchive)(path, folder, rewritten);
    const difference = readBack(path, standIn.path, rewritten);
    return difference
      ? { finding: `the rewritten archive was read back, and ${difference}` }
      : standIn;
  } catch (error) {
    if (error instanceof TsreorderError) throw error;
    return { finding: `the archive could not be written again: ${error}` };
  }
}
