// The files of a link, as the front finds them on the command line.

import type { Input } from "../../linker/command-line/inputs";
import {
  archiveEntries,
  type Entry,
  isTable,
  nameOfEntry,
  openThinMember,
  type ThinMember,
  thinMembers,
} from "../../object/elf/archive";
import { ET_REL } from "../../object/elf/constants";
import { elfType } from "../../object/elf/file";
import { type ByteSource, fileRangeSource, fileSource } from "../../object/elf/source";
import { existsSync } from "../../support/fs";
import type { LinkInput } from "../link";

export interface FrontFile extends LinkInput {
  /** What brought it in: the file itself, or its archive. */
  readonly input: Input;
  /** Its place in that archive. */
  readonly entry?: Entry;
  /** How many members come before it there; 0 for a file of its own. */
  readonly turn: number;
  /** The argument for which the linker takes it. An archive may be named by more than one. */
  readonly takenAt: number;
}

function kindOf(source: ByteSource): LinkInput["kind"] {
  return elfType(source) === ET_REL ? "object" : "other";
}

export function plainFile(input: Input): FrontFile {
  const { path } = input;
  const kind = input.kind === "object" || input.kind === "shared" ? input.kind : "other";
  const place = { offset: 0, input, turn: 0, takenAt: input.position };
  return { name: path, path, member: undefined, kind, source: fileSource(path), ...place };
}

type Contents = Omit<LinkInput, "kind" | "name">;

function contentsOfThin(entry: ThinMember): Contents {
  const { path } = entry;
  const { source, member, offset } = openThinMember(entry) ?? {
    source: fileSource(path),
    offset: 0,
  };
  return { path, offset, member, source };
}

function contentsOf(archive: ByteSource, entry: Entry): Contents {
  const [path, member] = [archive.name, nameOfEntry(archive, entry)];
  const source = fileRangeSource(path, entry.offset, entry.size, `${path}(${member})`);
  return { path, offset: entry.offset, member, source };
}

/** `takenAt` is the archive's own position, unless it is given. */
export type OpenMember = (takenAt?: number) => FrontFile;

function openers<Member extends Entry>(
  input: Input,
  entries: readonly Member[],
  open: (entry: Member) => Contents,
): Map<number, OpenMember> {
  const fileOf = (entry: Member, turn: number, takenAt = input.position): FrontFile => {
    const contents = open(entry);
    const { source } = contents;
    return { ...contents, name: source.name, kind: kindOf(source), input, entry, turn, takenAt };
  };
  return new Map(entries.map((entry, turn) => [entry.header, (at) => fileOf(entry, turn, at)]));
}

/** By where their headers start. Each is opened only when it is asked for. */
export function membersOf(input: Input): Map<number, OpenMember> {
  const { path } = input;
  if (input.kind === "thin") {
    const present = thinMembers(path).filter((entry) => existsSync(entry.path));
    return openers(input, present, contentsOfThin);
  }
  const archive = fileSource(path);
  const entries = [...archiveEntries(archive)].filter((entry) => !isTable(entry));
  return openers(input, entries, (entry) => contentsOf(archive, entry));
}
