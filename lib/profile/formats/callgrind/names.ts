// Callgrind's lines of the form `key=name`. With name compression, `fn=(12) main` defines a number
// and `fn=(12)` uses it. Binaries, files and functions are numbered apart.

import { checkedName, UNKNOWN } from "../../format";
import { checkLimit, LIMITS } from "../../limits";
import type { Line } from "../../line";

const KEYS = [
  "ob",
  "fl",
  "fi",
  "fe",
  "fn",
  "cob",
  "cfl",
  "cfi",
  "cfn",
  "jfi",
  "jfn",
  "frfn",
] as const;
const [EQUALS, OPEN, CLOSE] = Buffer.from("=()");
const LONGEST_KEY = 4;
/** By a key's bytes, packed into one number. */
const KEY_OF = new Map(KEYS.map((key) => [Buffer.from(key).readIntBE(0, key.length), key]));
/** `f'2` is a recursive call and `f'g` a call from g. A Rust lifetime follows punctuation. */
const CONTEXT_MARK = /(?<![<&,(:+ ])'/;
/** pprof tells apart the copies of an inlined function as `f [1/2]`. */
const NUMBERING = / \[\d+\/\d+\]$/;
const UNKNOWN_PATH = "???";
const DENSE_NUMBERS = 2 ** 20;

export interface Specification {
  readonly key: (typeof KEYS)[number];
  readonly number: number | undefined;
  readonly name: string;
}

export interface Name {
  readonly text: string;
  /** The function that it last stood for, which is nearly always the next as well; -1 at first. */
  id: number;
  file: string;
  binary: string;
}

/** Undefined if the line is not one. */
export function parseSpecification(line: Line): Specification | undefined {
  const { bytes, start, end } = line;
  let at = start;
  let packed = 0;
  for (; at < end && at < start + LONGEST_KEY && bytes[at] !== EQUALS; at++)
    packed = (packed << 8) | bytes[at];
  const key = at < end && bytes[at] === EQUALS ? KEY_OF.get(packed) : undefined;
  if (!key) return undefined;
  at = line.skipSpaces(at + 1);
  const close = at < end && bytes[at] === OPEN ? line.skipDigits(at + 1) : at;
  const number = close < end && bytes[close] === CLOSE ? line.count(at + 1, close) : -1;
  if (number >= 0) at = line.skipSpaces(close + 1);
  return { key, number: number < 0 ? undefined : number, name: at < end ? line.text(at) : "" };
}

export function cleanPath(path: string): string {
  return path === UNKNOWN_PATH ? "" : path;
}

export function cleanFunction(name: string): string {
  if (name === "" || name === UNKNOWN_PATH) return UNKNOWN;
  const mark = name.includes("'") ? name.search(CONTEXT_MARK) : -1;
  const plain = mark > 0 ? name.slice(0, mark) : name;
  return checkedName(plain.endsWith("]") ? plain.replace(NUMBERING, "") : plain);
}

/** One kind of name, with the numbers that stand for them. */
export class Names {
  /** By number. Profilers count from 1, though not in the order in which they write. */
  private readonly numbered: (Name | undefined)[] = [];
  private count = 0;
  private characters = 0;

  constructor(
    private readonly source: string,
    private readonly clean: (name: string) => string,
  ) {}

  known(number: number): Name | undefined {
    return number < this.numbered.length ? this.numbered[number] : undefined;
  }

  /** Undefined for a number that no earlier line has defined. */
  resolve({ number, name }: Specification): Name | undefined {
    if (number !== undefined && name === "") return this.numbered[number];
    const defined = { text: this.clean(name), id: -1, file: "", binary: "" };
    if (number === undefined) return defined;
    // A store far past its end would turn the array into a hash table.
    while (this.numbered.length <= Math.min(number, DENSE_NUMBERS)) this.numbered.push(undefined);
    this.characters += name.length - (this.numbered[number]?.text.length ?? 0);
    if (!this.numbered[number]) checkLimit(LIMITS.functions, ++this.count, this.source);
    this.numbered[number] = defined;
    checkLimit(LIMITS.nameText, this.characters, this.source);
    return defined;
  }
}
