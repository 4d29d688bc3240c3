// What a profile format provides. The table of formats is in read.ts.

import type { ProfileBuilder } from "./builder";
import type { Input } from "./input";
import type { Line } from "./line";
import type { OddLines } from "./odd-lines";

export interface ReadOptions {
  /** The program that was profiled, or its unstripped twin or debug file, for naming addresses. */
  readonly binary?: string;
  /**
   * What happened inside functions. Left out, the blocks of tsreorder's own format are read. `true`
   * also works them out from other profilers' branches, which takes time and memory; `false` skips all.
   */
  readonly blocks?: boolean;
}

export interface TextFormat {
  readonly kind: "text";
  readonly name: string;
  /**
   * How many of the first lines are of this format; 0 if nothing shows that the file is. There is at
   * least one, and they come trimmed and without comments. The format with the most is chosen.
   */
  detect(lines: readonly string[]): number;
  parser(profile: ProfileBuilder, odd: OddLines, options: ReadOptions): LineParser;
}

export interface LineParser {
  /** Blank lines and `#` comments are left out. */
  line(line: Line, afterBlank: boolean): void;
  /**
   * A short cut: may read on past `line`, through whole and well-formed lines of its buffer, and
   * say so with `line.pass`. Whatever it leaves comes to `line`, which alone reports errors.
   */
  skim?(line: Line): void;
  end?(): void;
}

export interface BinaryFormat {
  readonly kind: "binary";
  readonly name: string;
  detect(head: Buffer): boolean;
  read(input: Input, profile: ProfileBuilder, options: ReadOptions): Promise<void>;
}

export type Format = TextFormat | BinaryFormat;

/**
 * Thrown by a format with what it expected, such as "a count". The reader adds the file, the line
 * or the byte offset `at`, and what it found.
 */
export class Expected extends Error {
  constructor(
    what: string,
    readonly at?: number,
  ) {
    super(what);
  }
}

// Stand-ins for what a profiler could not name. Code in a binary of its own does not count against
// the coverage of the program being linked.
export const UNKNOWN = "[unknown]";
export const KERNEL = "[kernel.kallsyms]";
/** Stubs that the linker makes, which no order can move. */
export const PLT = "[plt]";

export function isPltStub(name: string): boolean {
  return name.endsWith("@plt") || name.endsWith("@PLT");
}

/** What a byte that is not UTF-8 decodes to. */
const UNDECODED = "\ufffd";
/** A symbol, as opposed to the free text that a JIT compiler or a thread's cut name may be. */
const UNDECODED_SYMBOL = /^(?=.*\ufffd\w)[\w.$\ufffd]+$/;

/** A function's name from a text profile. In a legacy code page it could never find its symbol. */
export function checkedName(name: string, mayBeFreeText = false): string {
  if (name.includes(UNDECODED) && (!mayBeFreeText || UNDECODED_SYMBOL.test(name))) {
    throw new Expected("a name in UTF-8 or UTF-16, not in a legacy code page");
  }
  // Web pages turn spaces into no-break ones.
  return name.replaceAll("\u00a0", " ");
}
