// The names of members of `ar` archives. A linker gives a plugin only a member's offset.

import { type ByteSource, fileRangeSource } from "./source";

const MAGIC_SIZE = 8;
const HEADER_SIZE = 60;

interface Member {
  /** As stored: "name/", or "/N" for the name at N in the table of long names. */
  readonly name: string;
  readonly offset: number;
  readonly size: number;
}

function memberAt(archive: ByteSource, offset: number): Member {
  const header = archive.read(offset - HEADER_SIZE, HEADER_SIZE);
  const size = Number.parseInt(header.toString("latin1", 48, 58), 10);
  return { name: header.toString("utf8", 0, 16).trimEnd(), offset, size };
}

/** The members that start before `end`, the archive's own tables included. */
export function* archiveMembers(archive: ByteSource, end = archive.size): Generator<Member> {
  for (let offset = MAGIC_SIZE + HEADER_SIZE; offset < end; ) {
    const member = memberAt(archive, offset);
    if (!(member.size >= 0 && offset + member.size <= end)) return;
    yield member;
    offset += member.size + (member.size % 2) + HEADER_SIZE;
  }
}

export function isArchive(source: ByteSource): boolean {
  return source.size >= MAGIC_SIZE && source.read(0, MAGIC_SIZE).toString() === "!<arch>\n";
}

// Members come in runs from one archive.
let longNames: { readonly path: string; readonly table: Buffer } | undefined;

function readLongNames(archive: ByteSource): Buffer {
  for (const { name, offset, size } of archiveMembers(archive)) {
    if (name === "//") return archive.read(offset, size);
  }
  return Buffer.alloc(0);
}

/** The name of the member whose contents start at `offset`. */
export function memberName(path: string | Buffer, offset: number): string {
  const archive = fileRangeSource(path, 0, offset, String(path));
  const { name } = memberAt(archive, offset);
  if (!/^\/\d+$/.test(name)) return name.replace(/\/$/, "");
  if (longNames?.path !== archive.name)
    longNames = { path: archive.name, table: readLongNames(archive) };
  const start = Number(name.slice(1));
  return longNames.table.toString("utf8", start, longNames.table.indexOf("/\n", start)) || name;
}
