// The linker is given files in the front's temporary folder. Whatever it prints or lists must name the
// user's files, and nothing that will be gone.

import type { LinkFlags } from "../command-line/flags";
import { readFileSync, statSync } from "../support/fs";
import { encodeText } from "../support/raw-bytes";
import { writeFileAtomically } from "../support/write-file";

function asLatin1(text: string): string {
  return encodeText(text).toString("latin1");
}

function escaped(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

export class Renaming {
  /** The user's paths by their stand-ins', both as Latin-1. */
  private readonly originals = new Map<string, string>();

  constructor(private readonly folder: string) {}

  get isNeeded(): boolean {
    return this.originals.size > 0;
  }

  add(standIn: string, original: string): void {
    this.originals.set(asLatin1(standIn), asLatin1(original));
  }

  restore(printed: Buffer): Buffer {
    return Buffer.from(this.renamed(printed.toString("latin1")), "latin1");
  }

  /** The map, and the list of dependencies, in which a file that is gone would keep make from resting. */
  restoreFiles(flags: LinkFlags): void {
    const rewrite = (path: string | undefined, change: (text: string) => string): void => {
      if (!path || !statSync(path, { throwIfNoEntry: false })?.isFile()) return;
      writeFileAtomically(path, Buffer.from(change(readFileSync(path, "latin1")), "latin1"));
    };
    if (this.isNeeded) rewrite(flags.last("Map"), (text) => this.renamed(text));
    const ours = `${escaped(asLatin1(this.folder)).replaceAll(" ", "\\\\? ")}/\\S*?`;
    const mentions = new RegExp(`\\n${ours}:\\n|( \\\\\\n +| )${ours}(?=\\s|$)`, "g");
    rewrite(flags.dependencyFile, (text) => this.renamed(text).replace(mentions, ""));
  }

  private renamed(text: string): string {
    if (!this.isNeeded) return text;
    // Each stand-in has a numbered folder to itself.
    const standIns = new RegExp(`${escaped(asLatin1(this.folder))}/[\\d-]+/`, "g");
    const byFolder = new Map(
      [...this.originals].map((pair) => [pair[0].match(standIns)?.[0], pair]),
    );
    let [result, from] = ["", 0];
    for (const { 0: folder, index } of text.matchAll(standIns)) {
      const [standIn, original] = byFolder.get(folder) ?? [];
      if (!standIn || !original || !text.startsWith(standIn, index)) continue;
      result += text.slice(from, index) + original;
      from = index + standIn.length;
    }
    return result + text.slice(from);
  }
}
