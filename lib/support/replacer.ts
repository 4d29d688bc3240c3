// Replaces many absolute paths at once, in a text that may be very long and need not be UTF-8.

export interface Replacement {
  /** All start with the same byte, such as a slash. */
  readonly from: Buffer;
  readonly to: Buffer;
  /** Whether another file's path may have this one inside it, and must then stay as it is. */
  readonly mayBePartOfPath: boolean;
}

function continuesPath(byte: number | undefined): boolean {
  return byte !== undefined && /[\w./+\x80-\xff-]/.test(String.fromCharCode(byte));
}

function commonLength(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

export class Replacer {
  /** By `from`, as Latin-1. */
  private readonly replacements: Map<string, Replacement>;
  private readonly sorted: string[];
  private readonly longest: number;

  /** `all` is not empty. */
  constructor(all: readonly Replacement[]) {
    this.replacements = new Map(all.map((each) => [each.from.toString("latin1"), each]));
    this.sorted = [...this.replacements.keys()].sort();
    this.longest = this.sorted.reduce((most, path) => Math.max(most, path.length), 0);
  }

  /** Where two paths start at one place, the longer one is replaced. */
  replaceIn(text: Buffer): Buffer {
    const parts: Buffer[] = [];
    const first = this.sorted[0].charCodeAt(0);
    let copied = 0;
    for (
      let at = text.indexOf(first);
      at >= 0;
      at = text.indexOf(first, Math.max(at + 1, copied))
    ) {
      const found = this.longestAtStartOf(text.toString("latin1", at, at + this.longest));
      if (!found) continue;
      const end = at + found.from.length;
      if (found.mayBePartOfPath && [text[at - 1], text[end]].some(continuesPath)) continue;
      parts.push(text.subarray(copied, at), found.to);
      copied = end;
    }
    return copied === 0 ? text : Buffer.concat([...parts, text.subarray(copied)]);
  }

  private longestAtStartOf(text: string): Replacement | undefined {
    const nearest = this.lastUpTo(text);
    if (nearest === undefined) return undefined;
    if (text.startsWith(nearest)) return this.replacements.get(nearest);
    // A path that starts the text sorts before the nearest one, and so starts that as well.
    return this.longestAtStartOf(text.slice(0, commonLength(text, nearest)));
  }

  private lastUpTo(text: string): string | undefined {
    let [low, high] = [0, this.sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.sorted[middle] <= text) low = middle + 1;
      else high = middle;
    }
    return low > 0 ? this.sorted[low - 1] : undefined;
  }
}
