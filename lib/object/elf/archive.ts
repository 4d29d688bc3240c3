// `ar` archives: GNU's, BSD's and Darwin's, and thin ones, which hold only the paths of their members.

import { dirname, isAbsolute } from "node:path";
import { viewOf } from "../../support/bytes";
import { existsSync } from "../../support/fs";
import { decodeBytes } from "../../support/raw-bytes";
import { type Index, isIndexName, readIndex } from "./archive-index";
import { type ByteSource, fileRangeSource, fileSource } from "./source";

export const ARCHIVE_MAGIC = "!<arch>\n";
const THIN_MAGIC = "!<thin>\n";
export const MEMBER_HEADER_SIZE = 60;
export const [NAME_WIDTH, SIZE_FIELD, SIZE_WIDTH] = [16, 48, 10];
export const HEADER_END = "`\n";
export const LONG_NAMES = "//";
/** BSD's way with a long name: it stands after the header, and counts towards the size. */
const NAME_AFTER_HEADER = /^#1\/(\d+)$/;
/** GNU's: where it is in the table of long names. A thin archive may add where a nested member is. */
const NAME_IN_TABLE = /^\/(\d+)(?::(\d+))?/;

export interface Entry {
  /** As stored: "name/", "/N" for the name at N in the table of long names, or a table's. */
  readonly name: string;
  /** Where its header starts, which is what the index knows it by. */
  readonly header: number;
  /** Where its contents start. */
  readonly offset: number;
  readonly size: number;
}

export interface ThinMember extends Entry {
  readonly path: string;
  /** If `path` is an archive, of which this is one member: where that member's header starts. */
  readonly nestedAt: number | undefined;
}

/** Undefined if no header stands there. */
function entryAt(archive: ByteSource, header: number): Entry | undefined {
  const offset = header + MEMBER_HEADER_SIZE;
  if (header < ARCHIVE_MAGIC.length || offset > archive.size) return undefined;
  const bytes = archive.read(header, MEMBER_HEADER_SIZE);
  const [, digits] = /^ *(\d+) *`\n$/.exec(bytes.toString("latin1", SIZE_FIELD)) ?? [];
  if (digits === undefined) return undefined;
  const size = Number(digits);
  const name = decodeBytes(bytes.subarray(0, NAME_WIDTH)).trimEnd();
  const nameSize = Number(NAME_AFTER_HEADER.exec(name)?.[1] ?? 0);
  if (nameSize === 0) return { name, header, offset, size };
  if (nameSize > size || offset + nameSize > archive.size) return undefined;
  const [longName] = decodeBytes(archive.read(offset, nameSize)).split("\0");
  return { name: longName, header, offset: offset + nameSize, size: size - nameSize };
}

function startsWith(source: ByteSource, magic: string): boolean {
  return source.size >= magic.length && source.read(0, magic.length).toString() === magic;
}

export function isArchive(source: ByteSource): boolean {
  return startsWith(source, ARCHIVE_MAGIC);
}

export function isThinArchive(source: ByteSource): boolean {
  return startsWith(source, THIN_MAGIC);
}

/** The index of symbols, or the table of long names. */
export function isTable({ name }: Entry): boolean {
  return name === LONG_NAMES || isIndexName(name);
}

function endOf(entry: Entry, isThin: boolean): number {
  return entry.offset + (isThin && !isTable(entry) ? 0 : entry.size);
}

/** The members and the archive's own tables, up to the first that is damaged. */
export function* archiveEntries(archive: ByteSource): Generator<Entry> {
  const isThin = isThinArchive(archive);
  for (let entry = entryAt(archive, ARCHIVE_MAGIC.length); entry; ) {
    const end = endOf(entry, isThin);
    if (end > archive.size) return;
    yield entry;
    entry = entryAt(archive, end + (end % 2));
  }
}

/** Whether nothing but padding follows `entries`, which are all that could be read. */
export function isComplete(archive: ByteSource, entries: readonly Entry[]): boolean {
  const last = entries.at(-1);
  const end = last ? endOf(last, isThinArchive(archive)) : ARCHIVE_MAGIC.length;
  return archive.size <= end + (end % 2);
}

const longNames = new WeakMap<ByteSource, Buffer>();

function readLongNames(archive: ByteSource): Buffer {
  for (const { name, offset, size } of archiveEntries(archive)) {
    if (name === LONG_NAMES) return archive.read(offset, size);
  }
  return Buffer.alloc(0);
}

export function nameOfEntry(archive: ByteSource, { name }: Entry): string {
  const [, digits] = NAME_IN_TABLE.exec(name) ?? [];
  if (digits === undefined) return name.replace(/\/$/, "");
  const table = longNames.get(archive) ?? readLongNames(archive);
  longNames.set(archive, table);
  const start = Number(digits);
  return decodeBytes(table.subarray(start, Math.max(table.indexOf("/\n", start), 0))) || name;
}

// A plugin is shown members in runs from one archive.
let lastShown: ByteSource | undefined;

/** The name of the member whose contents start at `offset`, which is all that a plugin is told. */
export function memberName(path: string, offset: number): string {
  if (lastShown?.name !== path) lastShown = fileSource(path);
  const entry =
    entryAt(lastShown, offset - MEMBER_HEADER_SIZE) ??
    [...archiveEntries(lastShown)].find((each) => each.offset === offset);
  return entry ? nameOfEntry(lastShown, entry) : "";
}

/** A relative path is from the archive's folder. */
export function thinMembers(path: string): ThinMember[] {
  const archive = fileSource(path);
  const folder = path.includes("/") ? `${dirname(path)}/` : "";
  return [...archiveEntries(archive)].flatMap((entry) => {
    if (isTable(entry)) return [];
    const name = nameOfEntry(archive, entry);
    const nestedAt = Number(NAME_IN_TABLE.exec(entry.name)?.[2] ?? 0) || undefined;
    return { ...entry, path: isAbsolute(name) ? name : folder + name, nestedAt };
  });
}

/** The bytes that a thin archive's member stands for, and if it is nested, its name. None if it is gone. */
export function openThinMember({
  path,
  nestedAt,
}: ThinMember): { source: ByteSource; offset: number; member?: string } | undefined {
  if (!existsSync(path)) return undefined;
  const source = fileSource(path);
  if (nestedAt === undefined) return { source, offset: 0 };
  const entry = entryAt(source, nestedAt);
  if (!entry || entry.offset + entry.size > source.size) return undefined;
  const member = nameOfEntry(source, entry);
  const { offset, size } = entry;
  return { source: fileRangeSource(path, offset, size, `${path}(${member})`), offset, member };
}

/** The members of an archive of any kind. Each is opened only when it is reached. */
export function* memberSources(path: string): Generator<ByteSource> {
  const archive = fileSource(path);
  if (isThinArchive(archive)) {
    for (const member of thinMembers(path)) {
      const opened = openThinMember(member);
      if (opened) yield opened.source;
    }
    return;
  }
  for (const entry of archiveEntries(archive)) {
    if (!isTable(entry)) yield fileRangeSource(path, entry.offset, entry.size, path);
  }
}

/** Undefined if there is none, or it is damaged. */
export function indexOf(archive: ByteSource): Index | undefined {
  const [first] = archiveEntries(archive);
  if (!first || !isIndexName(first.name)) return undefined;
  return readIndex(first.name, archive.read(first.offset, first.size));
}

/**
 * Visits each symbol in the archive's index: where its name starts in `view`, and where its member's
 * header does. Returns false if there is no index, or it is damaged.
 */
export function forEachIndexed(
  archive: ByteSource,
  visit: (view: DataView, name: number, header: number) => void,
): boolean {
  const index = indexOf(archive);
  if (!index) return false;
  const view = viewOf(index.bytes);
  for (const [symbol, name] of index.names.entries()) visit(view, name, index.headers[symbol]);
  return true;
}
