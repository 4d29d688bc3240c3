// The files of a link, as the front finds them on the command line.

import type { Input } from "../command-line/inputs";
import { archiveEntries, type Entry, isTable, nameOfEntry, thinMembers } from "../elf/archive";
import { ET_REL } from "../elf/constants";
import { elfType } from "../elf/file";
import { type ByteSource, fileRangeSource, fileSource } from "../elf/source";
import type { LinkInput } from "../link/link";
import { existsSync } from "../support/fs";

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

/** Each is opened only when it is asked for. */
export function membersOf(input: Input): Map<number, () => FrontFile> {
  const { path } = input;
  if (input.kind === "thin") {
    const present = thinMembers(path).filter((entry) => existsSync(entry.path));
    return new Map(
      present.map((entry) => [
        entry.offset,
        () => {
          const source = fileSource(entry.path);
          const { name } = source;
          return {
            name,
            path: name,
            member: undefined,
            kind: kindOf(source),
            source,
            input,
            entry,
          };
        },
      ]),
    );
  }
  const archive = fileSource(path);
  const entries = [...archiveEntries(archive)].filter((entry) => !isTable(entry));
  return new Map(
    entries.map((entry) => [
      entry.offset,
      () => {
        const member = nameOfEntry(archive, entry);
        const name = `${path}(${member})`;
        const source = fileRangeSource(path, entry.offset, entry.size, name);
        return { name, path, member, kind: kindOf(source), source, input, entry };
      },
    ]),
  );
}
