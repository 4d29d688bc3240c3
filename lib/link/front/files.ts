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
}

function kindOf(source: ByteSource): LinkInput["kind"] {
  return elfType(source) === ET_REL ? "object" : "other";
}

export function plainFile(input: Input): FrontFile {
  const { path } = input;
  const kind = input.kind === "object" || input.kind === "shared" ? input.kind : "other";
  return { name: path, path, member: undefined, kind, source: fileSource(path), input };
}

function thinMemberFile(input: Input, entry: ThinMember): FrontFile {
  const { path } = entry;
  const { source, member } = openThinMember(entry) ?? { source: fileSource(path) };
  return { name: source.name, path, member, kind: kindOf(source), source, input, entry };
}

/** By where their headers start. Each is opened only when it is asked for. */
export function membersOf(input: Input): Map<number, () => FrontFile> {
  const { path } = input;
  if (input.kind === "thin") {
    const present = thinMembers(path).filter((entry) => existsSync(entry.path));
    return new Map(present.map((entry) => [entry.header, () => thinMemberFile(input, entry)]));
  }
  const archive = fileSource(path);
  const entries = [...archiveEntries(archive)].filter((entry) => !isTable(entry));
  return new Map(
    entries.map((entry) => [
      entry.header,
      () => {
        const member = nameOfEntry(archive, entry);
        const name = `${path}(${member})`;
        const source = fileRangeSource(path, entry.offset, entry.size, name);
        return { name, path, member, kind: kindOf(source), source, input, entry };
      },
    ]),
  );
}
