// Writes an archive again, with some members replaced. Every member keeps its name and its turn, and the
// index keeps its symbols, so a linker takes the same members in the same order.

import { encodeText } from "../../support/raw-bytes";
import {
  ARCHIVE_MAGIC,
  archiveEntries,
  type Entry,
  HEADER_END,
  indexOf,
  isComplete,
  isTable,
  LONG_NAMES,
  MEMBER_HEADER_SIZE,
  NAME_WIDTH,
  SIZE_FIELD,
  SIZE_WIDTH,
} from "../elf/archive";
import { isIndexName, withHeaders } from "../elf/archive-index";
import type { ByteSource } from "../elf/source";

/** Writes bytes at a position of the new archive. */
export type WriteAt = (bytes: Uint8Array, position: number) => void;

/** A member of a thin archive, as it is to be listed. */
export interface Listed {
  readonly entry: Entry;
  readonly path: string;
  readonly nestedAt: number | undefined;
  readonly size: number;
}

/** Whether all of an archive is understood. If it is not, a copy could mean something else to a linker. */
export function canRewrite(archive: ByteSource): boolean {
  const entries = [...archiveEntries(archive)];
  if (!isComplete(archive, entries)) return false;
  const indexes = entries.filter(({ name }) => isIndexName(name));
  if (indexes.length === 0) return true;
  const index = indexes.length === 1 ? indexOf(archive) : undefined;
  const members = new Set(entries.filter((entry) => !isTable(entry)).map(({ header }) => header));
  return index?.headers.every((header) => members.has(header)) ?? false;
}

class Writer {
  private position = ARCHIVE_MAGIC.length;
  /** The new position of each header, by its old one. */
  private readonly moved = new Map<number, number>();

  constructor(
    private readonly archive: ByteSource,
    private readonly write: WriteAt,
  ) {
    write(archive.read(0, ARCHIVE_MAGIC.length), 0);
  }

  /** An entry's header, and its name if that follows, for contents of another size. */
  headerOf({ header, offset }: Entry, size: number): Buffer {
    const bytes = Buffer.from(this.archive.read(header, offset - header));
    const nameSize = bytes.length - MEMBER_HEADER_SIZE;
    bytes.write(String(nameSize + size).padEnd(SIZE_WIDTH), SIZE_FIELD, "latin1");
    return bytes;
  }

  add(header: Buffer, contents: Uint8Array, inPlaceOf?: Entry): void {
    if (inPlaceOf) this.moved.set(inPlaceOf.header, this.position);
    this.append(header);
    this.append(contents);
    if (this.position % 2 === 1) this.append(Buffer.from("\n"));
  }

  copy(entry: Entry): void {
    this.add(this.headerOf(entry, entry.size), this.archive.read(entry.offset, entry.size));
  }

  /** The index comes first, so it stands where it stood. */
  updateIndex(): void {
    const [first] = archiveEntries(this.archive);
    const index = indexOf(this.archive);
    if (!index) return;
    const headers = index.headers.map((header) => this.moved.get(header) ?? 0);
    this.write(withHeaders(index, headers), first.offset);
  }

  private append(bytes: Uint8Array): void {
    this.write(bytes, this.position);
    this.position += bytes.length;
  }
}

/** For an archive that `canRewrite`. `contentsOf` gives each member's new bytes. */
export function writeArchive(
  archive: ByteSource,
  write: WriteAt,
  contentsOf: (entry: Entry) => Uint8Array,
): void {
  const writer = new Writer(archive, write);
  for (const entry of archiveEntries(archive)) {
    if (isTable(entry)) {
      writer.copy(entry);
      continue;
    }
    const contents = contentsOf(entry);
    writer.add(writer.headerOf(entry, contents.length), contents, entry);
  }
  writer.updateIndex();
}

/** For a thin archive that `canRewrite`. `members` has all of them, in their order. */
export function writeThinArchive(
  archive: ByteSource,
  write: WriteAt,
  members: readonly Listed[],
): void {
  const writer = new Writer(archive, write);
  const [first] = archiveEntries(archive);
  if (isIndexName(first.name)) writer.copy(first);

  // The members of a nested archive share its path.
  const starts = new Map<string, number>();
  const lines: Buffer[] = [];
  let tableSize = 0;
  for (const path of new Set(members.map((member) => member.path))) {
    const line = encodeText(`${path}/\n`);
    starts.set(path, tableSize);
    lines.push(line);
    tableSize += line.length;
  }
  const sizeField = String(tableSize).padEnd(SIZE_WIDTH);
  const tableHeader = LONG_NAMES.padEnd(SIZE_FIELD) + sizeField + HEADER_END;
  writer.add(Buffer.from(tableHeader), Buffer.concat(lines));

  for (const { entry, path, nestedAt, size } of members) {
    const header = writer.headerOf(entry, size);
    const name = `/${starts.get(path)}${nestedAt === undefined ? "" : `:${nestedAt}`}`;
    header.write(name.padEnd(NAME_WIDTH), 0, NAME_WIDTH, "latin1");
    writer.add(header, Buffer.alloc(0), entry);
  }
  writer.updateIndex();
}
