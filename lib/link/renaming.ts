// The linker is given files that the user never named: stand-ins for theirs, and some of our own.
// Whatever it prints or lists must name the user's files, and nothing that will be gone.

import { join } from "node:path";
import { traitsOf } from "../linker/traits";
import { isThinArchive, nameOfEntry, thinMembers } from "../object/elf/archive";
import { fileSource } from "../object/elf/source";
import { packageRoot } from "../support/package";
import { encodeText } from "../support/raw-bytes";
import { Replacer } from "../support/replacer";

/** How a listing writes a path. */
export type Spelling = (path: string) => string;

/** What a listing shows for the folder of a file of our own. */
const OURS = "<tsreorder>/";
const OWN_FILE = `${OURS}[\\w./-]+`;
/** The scripts that the plugin gives to gold. */
const PLUGIN_FOLDER = join(packageRoot, "lib", "link", "plugin");

/** Where a list of files has one of ours. A mention in a sentence or a table stays, since it is true. */
const OWN_ENTRIES = [
  // In a dependency file: as a prerequisite, and as a rule of its own.
  ` \\\\\\n +${OWN_FILE}`,
  `\\n${OWN_FILE}:\\n`,
  // From -t, and in GNU ld's map.
  `^(LOAD )?${OWN_FILE}\\n`,
];
const OWN_ENTRY = new RegExp(OWN_ENTRIES.join("|"), "gm");

/**
 * The copy of a thin archive has absolute paths. GNU ld and gold call a member by its path, and lld by
 * the name that the archive has for it.
 */
function thinMemberNames(linker: string, standIn: string, original: string): [string, string][] {
  if (!isThinArchive(fileSource(standIn))) return [];
  const [copies, members] = [thinMembers(standIn), thinMembers(original)];
  if (copies.length !== members.length) return [];
  const archive = fileSource(original);
  return members.map((member, at) =>
    traitsOf(linker).namesThinMembersByArchive
      ? [`${standIn}(${copies[at].path})`, `${original}(${nameOfEntry(archive, member)})`]
      : [copies[at].path, member.path],
  );
}

export class Renaming {
  /** The user's paths, by their stand-ins'. */
  private readonly originals = new Map<string, string>();
  private readonly ownFolders = [PLUGIN_FOLDER];
  private readonly replacers = new Map<Spelling, Replacer>();

  /** `folder` holds the stand-ins, and the files that the front adds. */
  constructor(
    private readonly linker: string,
    private readonly commandLine: readonly string[],
    folder?: string,
  ) {
    if (folder !== undefined) this.ownFolders.push(folder);
  }

  get hasStandIns(): boolean {
    return this.originals.size > 0;
  }

  add(standIn: string, original: string): void {
    this.originals.set(standIn, original);
    this.replacers.clear();
  }

  /** `spellings` are the ways in which the listing may write a path. */
  restore(listing: Buffer, spellings: readonly Spelling[]): Buffer {
    if (listing.length === 0) return listing;
    const renamed = spellings.reduce(
      (text, spell) => this.replacerFor(spell).replaceIn(text),
      listing,
    );
    return this.withoutOwnEntries(renamed);
  }

  private replacerFor(spell: Spelling): Replacer {
    const replacer = this.replacers.get(spell) ?? this.newReplacer(spell);
    this.replacers.set(spell, replacer);
    return replacer;
  }

  private newReplacer(spell: Spelling): Replacer {
    const members = [...this.originals].flatMap((pair) => thinMemberNames(this.linker, ...pair));
    const named = new Set(this.commandLine);
    const paths = [...this.originals, ...members.filter(([path]) => !named.has(path))];
    const pairs = [
      ...this.ownFolders.map((folder) => [spell(`${folder}/`), OURS]),
      ...paths.map((pair) => pair.map((path) => spell(path))),
    ];
    const isOurs = (path: string): boolean =>
      this.ownFolders.some((folder) => path.startsWith(spell(`${folder}/`)));
    return new Replacer(
      pairs.map(([from, to]) => ({
        from: encodeText(from),
        to: encodeText(to),
        mayBePartOfPath: !isOurs(from),
      })),
    );
  }

  /** The plugin's files are in memory, and it may run in another process, so they are known by their look. */
  private withoutOwnEntries(listing: Buffer): Buffer {
    if (!listing.includes(OURS) && !listing.includes("/proc/")) return listing;
    const isUsers = (path: string): boolean => this.commandLine.some((word) => word.includes(path));
    const mend = (text: string): string =>
      text
        .replace(/(?<![\w./-])\/proc\/\d+\/fd\/\d+(?![\w./-])/g, (path) =>
          isUsers(path) ? path : `${OURS}added`,
        )
        .replace(OWN_ENTRY, "");
    return Buffer.concat(piecesOf(listing).map((piece) => Buffer.from(mend(piece), "latin1")));
  }
}

/** A map may be longer than a string can be. A dependency file, whose entries span lines, is not. */
function piecesOf(listing: Buffer): string[] {
  const PIECE_BYTES = 1 << 26;
  const pieces: string[] = [];
  for (let start = 0; start < listing.length; ) {
    const newline = listing.indexOf("\n", start + PIECE_BYTES);
    const end = newline < 0 ? listing.length : newline + 1;
    pieces.push(listing.toString("latin1", start, end));
    start = end;
  }
  return pieces;
}
