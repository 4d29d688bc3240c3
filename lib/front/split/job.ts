// Rewrites one input of the link: an object, or an archive with its members. A job is plain data, so
// that any thread can do it.

import { basename, dirname, join, resolve } from "node:path";
import { type Entry, nameOfEntry, thinMembers } from "../../elf/archive";
import { fileSource, Scratch } from "../../elf/source";
import { BLOCK_LAYOUTS, type BlockLayoutName } from "../../layout/blocks/algorithms";
import type { Blocks } from "../../profile/profile";
import { type WriteAt, writeArchive } from "../../rewrite/archive";
import { type SplitObject, splitObject } from "../../split/object";
import { closeSync, mkdirSync, openSync, readFileSync, writeSync } from "../../support/fs";
import { encodeText } from "../../support/raw-bytes";
import { noRoom } from "../driver";

export interface Job {
  readonly path: string;
  readonly kind: string;
  /** A new folder for what it writes. */
  readonly folder: string;
  readonly layout: BlockLayoutName;
  /** By where a member starts in its archive, or by 0 for an object; and then by section. */
  readonly wanted: ReadonlyMap<number, ReadonlyMap<number, Blocks>>;
}

export interface Failure {
  readonly file: string;
  readonly isLimit: boolean;
  readonly finding: string;
}

export interface JobResult {
  /** Each new file, with the path that the linker would have called it by. The input's own comes first. */
  readonly standIns: [standIn: string, original: string][];
  /** By the same key as `wanted`. */
  readonly objects: Map<number, Omit<SplitObject, "bytes">>;
  /** Those of our own, each with the name of its file. */
  readonly failures: Failure[];
}

/** It ends as the original does, so that a script's patterns and --exclude-libs still match it. */
export function standInFor(folder: string, path: string): string {
  return join(folder, resolve("/", path));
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

export function doJob({ path, kind, folder, layout, wanted }: Job): JobResult {
  const standIn = standInFor(folder, path);
  const result: JobResult = { standIns: [[standIn, path]], objects: new Map(), failures: [] };
  const split = (key: number, original: Buffer, name: string): Buffer => {
    const sections = wanted.get(key);
    if (!sections) return original;
    const { bytes, ...rest } = splitObject(original, name, sections, BLOCK_LAYOUTS[layout]);
    result.objects.set(key, rest);
    for (const { kind, finding } of rest.outcomes.values())
      if (finding) result.failures.push({ file: name, isLimit: kind === "limit", finding });
    return bytes ?? original;
  };
  if (kind === "object") {
    writeFile(standIn, (write) => write(split(0, readFileSync(path), path), 0));
    return result;
  }
  const [archive, scratch] = [fileSource(path), new Scratch()];
  const members = new Map(
    kind === "thin" ? thinMembers(path).map((each) => [each.offset, each.path]) : [],
  );
  const contentsOf = (entry: Entry): Buffer =>
    split(
      entry.offset,
      scratch.lend(archive).read(entry.offset, entry.size),
      `${basename(path)}(${nameOfEntry(archive, entry)})`,
    );
  const pathOf = ({ offset, size }: Entry): { path: Buffer; size: number } => {
    const member = members.get(offset) as string;
    if (!wanted.has(offset)) return { path: encodeText(resolve(member)), size };
    const [bytes, copy] = [
      split(offset, readFileSync(member), member),
      standInFor(`${folder}-${offset}`, member),
    ];
    writeFile(copy, (write) => write(bytes, 0));
    result.standIns.push([copy, member]);
    return { path: encodeText(copy), size: bytes.length };
  };
  writeFile(standIn, (write) =>
    writeArchive(archive, write, kind === "thin" ? { pathOf } : { contentsOf }),
  );
  return result;
}
