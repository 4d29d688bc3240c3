// Rewrites one input of the link: an object, or an archive with its members. A job is plain data, so
// that any thread can do it.

import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { type Entry, nameOfEntry, type ThinMember, thinMembers } from "../../../object/elf/archive";
import { fileSource, Scratch } from "../../../object/elf/source";
import {
  type Listed,
  type WriteAt,
  writeArchive,
  writeThinArchive,
} from "../../../object/rewrite/archive";
import { readBack } from "../../../object/rewrite/read-back";
import { BLOCK_LAYOUTS, type BlockLayoutName } from "../../../order/layout/blocks/algorithms";
import { type SplitObject, splitObject, type WantedFunction } from "../../../split/object";
import { TsreorderError } from "../../../support/errors";
import { closeSync, mkdirSync, openSync, readFileSync, writeSync } from "../../../support/fs";
import { noRoom } from "../driver";

export interface Job {
  readonly path: string;
  readonly kind: string;
  /** A new folder for what it writes. */
  readonly folder: string;
  readonly layout: BlockLayoutName;
  /** By where a member starts in its archive, or by 0 for an object. */
  readonly wanted: ReadonlyMap<number, readonly WantedFunction[]>;
}

export interface Failure {
  readonly file: string;
  readonly isLimit: boolean;
  readonly finding: string;
}

export interface JobResult {
  /**
   * Each new file, with the path that the linker would have called it by. The input's own comes first.
   * There are none if the input is to be linked as it is.
   */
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

class Rewrite {
  readonly result: JobResult;
  /** What the verifier has passed, by the same key as `wanted`. */
  readonly verified = new Map<number, Buffer>();
  readonly standIn: string;

  constructor(private readonly job: Job) {
    this.standIn = standInFor(job.folder, job.path);
    this.result = { standIns: [[this.standIn, job.path]], objects: new Map(), failures: [] };
  }

  writeObject(): void {
    const { path } = this.job;
    const bytes = this.split(0, readFileSync(path), path);
    if (bytes) writeFile(this.standIn, (write) => write(bytes, 0));
  }

  writeArchive(): void {
    const { path, wanted } = this.job;
    const [archive, scratch] = [fileSource(path), new Scratch()];
    const contentsOf = (entry: Entry): Buffer => {
      const original = scratch.lend(archive).read(entry.offset, entry.size);
      if (!wanted.has(entry.offset)) return original;
      const name = `${basename(path)}(${nameOfEntry(archive, entry)})`;
      return this.split(entry.offset, original, name) ?? original;
    };
    writeFile(this.standIn, (write) => writeArchive(archive, write, contentsOf));
  }

  writeThinArchive(): void {
    const { path } = this.job;
    const members = thinMembers(path).map((member) => this.writeThinMember(member));
    writeFile(this.standIn, (write) => writeThinArchive(fileSource(path), write, members));
  }

  /** The user's archive is then linked as it is. */
  giveUp(finding: string): JobResult {
    const { objects, failures } = this.result;
    for (const [key, { outcomes }] of objects) {
      const refused = outcomes.map((outcome) =>
        outcome.kind === "split" ? ({ kind: "unverified", finding } as const) : outcome,
      );
      objects.set(key, { outcomes: refused, originalBytes: 0, copyBytes: 0 });
    }
    failures.push({ file: this.job.path, isLimit: false, finding });
    return { standIns: [], objects, failures };
  }

  private writeThinMember(entry: ThinMember): Listed {
    const { path, offset, size, nestedAt } = entry;
    const isWanted = this.job.wanted.has(offset);
    const bytes = isWanted ? this.split(offset, readFileSync(path), path) : undefined;
    if (!bytes) return { entry, path: fromAnywhere(path), size, nestedAt };
    const copy = standInFor(`${this.job.folder}-${offset}`, path);
    writeFile(copy, (write) => write(bytes, 0));
    this.result.standIns.push([copy, path]);
    return { entry, path: copy, size: bytes.length, nestedAt };
  }

  /** Undefined if nothing in it was split. */
  private split(key: number, original: Buffer, name: string): Buffer | undefined {
    const { wanted, layout } = this.job;
    const sections = wanted.get(key) ?? [];
    const { bytes, ...rest } = splitObject(original, name, sections, BLOCK_LAYOUTS[layout]);
    this.result.objects.set(key, rest);
    for (const { kind, finding } of rest.outcomes)
      if (finding) this.result.failures.push({ file: name, isLimit: kind === "limit", finding });
    if (bytes) this.verified.set(key, bytes);
    return bytes;
  }
}

/** Returns what is wrong with the new archive, if anything is. */
function writeAndReadBack(rewrite: Rewrite, { path, kind }: Job): string | undefined {
  try {
    if (kind === "thin") rewrite.writeThinArchive();
    else rewrite.writeArchive();
    const difference = readBack(path, rewrite.standIn, rewrite.verified);
    return difference && `the rewritten archive was read back, and ${difference}`;
  } catch (error) {
    if (error instanceof TsreorderError) throw error;
    return `the archive could not be written again: ${error}`;
  }
}

export function doJob(job: Job): JobResult {
  const rewrite = new Rewrite(job);
  if (job.kind === "object") rewrite.writeObject();
  const finding = job.kind === "object" ? undefined : writeAndReadBack(rewrite, job);
  if (finding) return rewrite.giveUp(finding);
  return rewrite.verified.size > 0 ? rewrite.result : { ...rewrite.result, standIns: [] };
}
