// `ar` archives in the GNU format, and thin ones, which hold only the paths of their members.

import { dirname, isAbsolute } from "node:path";
import { viewOf } from "../support/bytes";
import { decodeBytes } from "../support/raw-bytes";
import { type ByteSource, fileRangeSource, fileSource } from "./source";

export const ARCHIVE_MAGIC = "!<arch>\n";
const THIN_MAGIC = "!<thin>\n";
export const MEMBER_HEADER_SIZE = 60;
/** The index of symbols in its two widths, and the table of long names. */
const TABLE = /^\/(SYM64\/|\/)?$/;

export interface Entry {
  /** As stored: "name/", "/N" for the name at N in the table of long names, or a table's. */
  readonly name: string;
  /** Where its contents start. */
  readonly offset: number;
  readonly size: number;
}

function entryAt(archive: ByteSource, offset: number): Entry {
  const header = archive.read(offset - MEMBER_HEADER_SIZE, MEMBER_HEADER_SIZE);
  const size = Number.parseInt(header.toString("latin1", 48, 58), 10);
  return { name: decodeBytes(header.subarray(0, 16)).trimEnd(), offset, size };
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

export function isTable({ name }: Entry): boolean {
  return TABLE.test(name);
}

/** The members and the archive's own tables, up to the first that is damaged. */
export function* archiveEntries(archive: ByteSource): Generator<Entry> {
  const isThin = isThinArchive(archive);
  for (let offset = ARCHIVE_MAGIC.length + MEMBER_HEADER_SIZE; offset <= archive.size; ) {
    const entry = entryAt(archive, offset);
    const stored = isThin && !isTable(entry) ? 0 : entry.size;
    if (!(stored >= 0 && offset + stored <= archive.size)) return;
    yield entry;
    offset += stored + (stored % 2) + MEMBER_HEADER_SIZE;
  }
}

// Members come in runs from one archive.
let longNames: { readonly path: string; readonly table: Buffer } | undefined;

function readLongNames(archive: ByteSource): Buffer {
  for (const { name, offset, size } of archiveEntries(archive)) {
    if (name === "//") return archive.read(offset, size);
  }
  return Buffer.alloc(0);
}

export function nameOfEntry(archive: ByteSource, { name }: Entry): string {
  if (!/^\/\d+/.test(name)) return name.replace(/\/$/, "");
  if (longNames?.path !== archive.name)
    longNames = { path: archive.name, table: readLongNames(archive) };
  const start = Number.parseInt(name.slice(1), 10);
  const { table } = longNames;
  return decodeBytes(table.subarray(start, Math.max(table.indexOf("/\n", start), 0))) || name;
}

/** The name of the member whose contents start at `offset`, which is all that a plugin is told. */
export function memberName(path: string, offset: number): string {
  const archive = fileRangeSource(path, 0, offset, path);
  return nameOfEntry(archive, entryAt(archive, offset));
}

/** A relative path is from the archive's folder. */
export function thinMembers(path: string): (Entry & { readonly path: string })[] {
  const archive = fileSource(path);
  const folder = path.includes("/") ? `${dirname(path)}/` : "";
  return [...archiveEntries(archive)].flatMap((entry) => {
    if (isTable(entry)) return [];
    const name = nameOfEntry(archive, entry);
    return { ...entry, path: isAbsolute(name) ? name : folder + name };
  });
}

/**
 * Visits each symbol in the archive's index: where its name starts in `view`, and where its member's
 * contents do. Returns false if there is no index, or it is damaged.
 */
export function forEachIndexed(
  archive: ByteSource,
  visit: (view: DataView, name: number, member: number) => void,
): boolean {
  const [first] = archiveEntries(archive);
  const width = first?.name === "/" ? 4 : first?.name === "/SYM64/" ? 8 : 0;
  if (width === 0 || first.size < width) return false;
  const index = archive.read(first.offset, first.size);
  const number = (at: number): number =>
    width === 4 ? index.readUInt32BE(4 * at) : Number(index.readBigUInt64BE(8 * at));
  const [count, view] = [number(0), viewOf(index)];
  if (width * (count + 1) > index.length) return false;
  for (let at = 1, name = width * (count + 1); at <= count && name > 0; at++) {
    visit(view, name, number(at) + MEMBER_HEADER_SIZE);
    name = index.indexOf(0, name) + 1;
  }
  return true;
}
