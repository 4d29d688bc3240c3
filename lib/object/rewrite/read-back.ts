// Reads a rewritten archive back from its file, and compares it with the user's.

import { statSync } from "../../support/fs";
import {
  archiveEntries,
  type Entry,
  indexOf,
  isArchive,
  isComplete,
  isTable,
  isThinArchive,
  NAME_WIDTH,
  nameOfEntry,
  SIZE_FIELD,
  type ThinMember,
  thinMembers,
} from "../elf/archive";
import { isIndexName, withHeaders } from "../elf/archive-index";
import { type ByteSource, fileSource, Scratch } from "../elf/source";

/** The bytes that were verified, by where each rewritten member's contents start in the user's archive. */
export type Rewritten = ReadonlyMap<number, Buffer>;

interface Side {
  readonly source: ByteSource;
  readonly entries: readonly Entry[];
  readonly members: readonly Entry[];
  readonly scratch: Scratch;
}

function open(path: string): Side {
  const source = fileSource(path);
  const entries = [...archiveEntries(source)];
  const members = entries.filter((entry) => !isTable(entry));
  return { source, entries, members, scratch: new Scratch() };
}

/** They last until the next call for the same side. */
function contentsOf({ source, scratch }: Side, { offset, size }: Entry): Buffer {
  return scratch.lend(source).read(offset, size);
}

/** A member's date, owner and mode. */
function attributesOf({ source }: Side, { header }: Entry): Buffer {
  return source.read(header + NAME_WIDTH, SIZE_FIELD - NAME_WIDTH);
}

/** The index with each member's turn in place of its position, which a rewrite does not change. */
function indexByTurn({ source, entries, members }: Side): string | undefined {
  const names = entries.map(({ name }) => name).filter(isIndexName);
  const index = indexOf(source);
  if (!index) return names.join();
  const turns = new Map(members.map(({ header }, turn) => [header, turn]));
  const headers = index.headers.map((header) => turns.get(header) ?? members.length);
  return names.join() + withHeaders(index, headers).toString("latin1");
}

function differenceInMembers(before: Side, after: Side, rewritten: Rewritten): string | undefined {
  for (const [turn, old] of before.members.entries()) {
    const now = after.members[turn];
    const name = nameOfEntry(before.source, old);
    if (nameOfEntry(after.source, now) !== name) return `${name} has another name`;
    const expected = rewritten.get(old.offset) ?? contentsOf(before, old);
    if (!contentsOf(after, now).equals(expected)) return `${name} has other contents`;
  }
  return undefined;
}

function identityOf(path: string): string | undefined {
  const status = statSync(path, { bigint: true, throwIfNoEntry: false });
  return status && `${status.dev} ${status.ino}`;
}

function isSameMember(old: ThinMember, now: ThinMember, verified: Buffer | undefined): boolean {
  if (now.nestedAt !== old.nestedAt) return false;
  if (!verified) return now.size === old.size && identityOf(now.path) === identityOf(old.path);
  if (now.size !== verified.length || !identityOf(now.path)) return false;
  const file = fileSource(now.path);
  return file.read(0, file.size).equals(verified);
}

function differenceInPaths(
  original: string,
  copy: string,
  rewritten: Rewritten,
): string | undefined {
  const listed = thinMembers(copy);
  const changed = thinMembers(original).find(
    (old, turn) => !isSameMember(old, listed[turn], rewritten.get(old.offset)),
  );
  return changed && `${changed.path} leads to another file`;
}

/** How the archive at `copy` differs from `original`, beyond what was meant. Undefined if it does not. */
export function readBack(original: string, copy: string, rewritten: Rewritten): string | undefined {
  const [before, after] = [open(original), open(copy)];
  const isThin = isThinArchive(before.source);
  if (!(isThin ? isThinArchive : isArchive)(after.source)) return "it is not of the same kind";
  if (!isComplete(after.source, after.entries)) return "it cannot be read to its end";
  if (after.members.length !== before.members.length)
    return `it has ${after.members.length} members, and not ${before.members.length}`;
  if (indexByTurn(after) !== indexByTurn(before)) return "its index differs";
  const hasOtherAttributes = before.members.some(
    (old, turn) => !attributesOf(before, old).equals(attributesOf(after, after.members[turn])),
  );
  if (hasOtherAttributes) return "the header of a member differs";
  return isThin
    ? differenceInPaths(original, copy, rewritten)
    : differenceInMembers(before, after, rewritten);
}
