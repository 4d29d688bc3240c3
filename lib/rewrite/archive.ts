// Writes an archive again, with some members replaced. Every member keeps its name and its turn, and the
// index keeps its symbols, so a linker takes the same members in the same order.

import { archiveEntries, type Entry, isTable, MEMBER_HEADER_SIZE } from "../elf/archive";
import type { ByteSource } from "../elf/source";

const MAGIC_SIZE = 8;
const [SIZE_FIELD, SIZE_WIDTH] = [48, 10];

/** Writes bytes at a position of the new archive. */
export type WriteAt = (bytes: Uint8Array, position: number) => void;

function headerOf(archive: ByteSource, { offset }: Entry, size: number): Buffer {
  const header = Buffer.from(archive.read(offset - MEMBER_HEADER_SIZE, MEMBER_HEADER_SIZE));
  header.write(String(size).padEnd(SIZE_WIDTH), SIZE_FIELD, "latin1");
  return header;
}

/** `moved` has the new position of each header by its old one. */
function reindexed(archive: ByteSource, entry: Entry, moved: ReadonlyMap<number, number>): Buffer {
  const index = Buffer.from(archive.read(entry.offset, entry.size));
  const width = entry.name === "/" ? 4 : 8;
  // No archive has more than six bytes of length.
  const [skipped, used] = width === 4 ? [0, 4] : [2, 6];
  for (let at = index.readUIntBE(skipped, used); at > 0; at--) {
    const position = at * width + skipped;
    index.writeUIntBE(moved.get(index.readUIntBE(position, used)) ?? 0, position, used);
  }
  return index;
}

/** `contentsOf` gives a member's new bytes; for a thin archive, `pathOf` gives where they are. */
export function writeArchive(
  archive: ByteSource,
  write: WriteAt,
  change:
    | { contentsOf(entry: Entry): Uint8Array }
    | { pathOf(entry: Entry): { path: Buffer; size: number } },
): void {
  const entries = [...archiveEntries(archive)];
  const moved = new Map<number, number>();
  let position = MAGIC_SIZE;
  const add = (header: Buffer, contents: Uint8Array): void => {
    write(header, position);
    write(contents, position + MEMBER_HEADER_SIZE);
    position += MEMBER_HEADER_SIZE + contents.length;
    if (position % 2) write(Buffer.from("\n"), position++);
  };
  write(archive.read(0, MAGIC_SIZE), 0);
  const index = entries.find((entry) => isTable(entry) && entry.name !== "//");
  if (index) add(headerOf(archive, index, index.size), Buffer.alloc(index.size));
  const thin =
    "pathOf" in change
      ? entries
          .filter((entry) => !isTable(entry))
          .map((entry) => ({ entry, ...change.pathOf(entry) }))
      : [];
  if (thin.length > 0) {
    const names = Buffer.concat(thin.flatMap(({ path }) => [path, Buffer.from("/\n")]));
    add(
      Buffer.from(`${"//".padEnd(SIZE_FIELD)}${String(names.length).padEnd(SIZE_WIDTH)}\`\n`),
      names,
    );
  }
  let nameAt = 0;
  for (const { entry, path, size } of thin) {
    moved.set(entry.offset - MEMBER_HEADER_SIZE, position);
    const header = headerOf(archive, entry, size);
    header.write(`/${nameAt}`.padEnd(16), "latin1");
    add(header, Buffer.alloc(0));
    nameAt += path.length + 2;
  }
  for (const entry of "contentsOf" in change ? entries : []) {
    if (entry === index || !("contentsOf" in change)) continue;
    moved.set(entry.offset - MEMBER_HEADER_SIZE, position);
    const contents = isTable(entry)
      ? archive.read(entry.offset, entry.size)
      : change.contentsOf(entry);
    add(headerOf(archive, entry, contents.length), contents);
  }
  if (index) write(reindexed(archive, index, moved), MAGIC_SIZE + MEMBER_HEADER_SIZE);
}
