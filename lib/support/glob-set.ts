// Many globs against many names, without trying every pair. Each glob is filed under four characters
// that a name must hold to match it, the four that fewest other globs have. A name then meets only the
// globs that are filed under its own characters:
//
//   .text*.parse_line     under "pars", since every glob here has ".tex"
//   .text.[!a]*           under ".tex"
//   *                     under nothing, so every name meets it

import { globToRegExp } from "./glob";

const KEY_LENGTH = 4;
const NO_KEY = -1;
export const NO_GLOB = -1;

interface Entry {
  readonly index: number;
  readonly pattern: RegExp;
}

interface Shelf {
  /** In the order of the list. */
  readonly all: Entry[];
  /** Those that no name has matched yet. */
  unmatched: Entry[];
}

/** Visits every four characters in a row, as a small integer. Different ones may share it. */
function forEachKey(text: string, visit: (key: number) => void): void {
  for (let at = 0, key = 0; at < text.length; at++) {
    key = ((key << 7) | (text.charCodeAt(at) & 0x7f)) & 0xfffffff;
    if (at >= KEY_LENGTH - 1) visit(key);
  }
}

function keysOf(glob: string): number[] {
  const keys: number[] = [];
  // What stands between the first bracket and the last may be in a set.
  for (const literal of glob.split(/\[.*\]|[*?[\\]/s)) forEachKey(literal, (key) => keys.push(key));
  return keys;
}

export class GlobSet {
  /** The indexes of the globs that some name has matched. */
  readonly matched = new Set<number>();
  private readonly shelves = new Map<number, Shelf>();

  constructor(globs: readonly string[]) {
    const keys = globs.map(keysOf);
    const uses = new Map<number, number>();
    for (const key of keys.flat()) uses.set(key, (uses.get(key) ?? 0) + 1);
    const usesOf = (key: number): number => uses.get(key) ?? Number.POSITIVE_INFINITY;
    globs.forEach((glob, index) => {
      const pattern = globToRegExp(glob);
      if (!pattern) return;
      const key = keys[index].reduce((a, b) => (usesOf(b) <= usesOf(a) ? b : a), NO_KEY);
      const shelf = this.shelves.get(key) ?? { all: [], unmatched: [] };
      shelf.all.push({ index, pattern });
      shelf.unmatched.push({ index, pattern });
      this.shelves.set(key, shelf);
    });
  }

  /** The index of the first glob that matches, or NO_GLOB. Every one that does joins `matched`. */
  first(name: string): number {
    let best = Number.POSITIVE_INFINITY;
    const search = (key: number): void => {
      const shelf = this.shelves.get(key);
      if (!shelf) return;
      const found = shelf.all.find(({ index, pattern }) => index >= best || pattern.test(name));
      if (!found) return;
      best = Math.min(best, found.index);
      shelf.unmatched = shelf.unmatched.filter(({ index, pattern }) => {
        if (index >= found.index && pattern.test(name)) this.matched.add(index);
        return !this.matched.has(index);
      });
    };
    search(NO_KEY);
    forEachKey(name, search);
    return Number.isFinite(best) ? best : NO_GLOB;
  }
}
