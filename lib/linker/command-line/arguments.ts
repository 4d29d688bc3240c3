// Takes a linker's command line apart. A long option has one dash or two, and its value follows `=` or is
// the next word. A word that is no long option is a short one, so `-lm` is `-l m`, but `-eh-frame-hdr`
// is not `-e h-frame-hdr`.

import { type Option, type Syntax, syntaxOf } from "./syntax";

export interface Argument {
  /** The full long name, without dashes; "" for a file. */
  readonly name: string;
  readonly value: string;
  /** As written: one word, or two. */
  readonly words: readonly string[];
  /** False if there is no telling what the linker makes of it, and so of the words that follow. */
  readonly isKnown: boolean;
}

interface Spelling {
  readonly option: Option;
  readonly attached: string | undefined;
}

/** GNU ld turns to the names that need two dashes only if the others give no answer. */
function expand(start: string, hasTwoDashes: boolean, syntax: Syntax): Option | undefined {
  const names = [...syntax.long.keys()].filter((name) => name.startsWith(start));
  const usual = names.filter((name) => !syntax.needsTwoDashes.test(name));
  const strict = hasTwoDashes ? names.filter((name) => syntax.needsTwoDashes.test(name)) : [];
  const only = [usual, strict].find((some) => some.length === 1);
  return only && syntax.long.get(only[0]);
}

function asLong(word: string, syntax: Syntax): Spelling | undefined {
  const [, dashes, name, attached] = /^(--?)([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
  if (!dashes) return undefined;
  const hasTwoDashes = dashes === "--";
  const isOneLetter = word.length === 2;
  const exact =
    hasTwoDashes || !syntax.needsTwoDashes.test(name) ? syntax.long.get(name) : undefined;
  const mayBeCutShort = syntax.abbreviates && !isOneLetter;
  const option = exact ?? (mayBeCutShort ? expand(name, hasTwoDashes, syntax) : undefined);
  return option && { option, attached };
}

/** Several letters in one word, as in `-sN`, are not taken apart. */
function asShort(word: string, syntax: Syntax): Spelling | undefined {
  const option = syntax.short.get(word[1]);
  const attached = word.slice(2) || undefined;
  return option && (option.takesValue || !attached) ? { option, attached } : undefined;
}

/** To GNU ld, `-G` means `-shared` unless a number follows. */
function isSharedFlag({ option }: Spelling, word: string, next = ""): boolean {
  return word === "-G" && option.name === "gpsize" && !/^\d/.test(next);
}

function parseOne(word: string, next: string | undefined, syntax: Syntax): Argument {
  const words = [word];
  // What is left of `@FILE` was not read here, though the linker may yet read it.
  if (!/^-./s.test(word)) return { name: "", value: word, words, isKnown: !word.startsWith("@") };
  const long = asLong(word, syntax);
  const spelling = long ?? asShort(word, syntax);
  if (!spelling) {
    const [name, ...value] = word.replace(/^--?(?=[^=])/, "").split("=");
    return { name, value: value.join("="), words, isKnown: false };
  }
  if (isSharedFlag(spelling, word, next))
    return { name: "shared", value: "", words, isKnown: true };
  const { name, takesValue } = spelling.option;
  const isKnown = !(long && name === syntax.unclearWithOneDash && !word.startsWith("--"));
  if (takesValue && spelling.attached === undefined && next !== undefined)
    return { name, value: next, words: [word, next], isKnown };
  return { name, value: spelling.attached ?? "", words, isKnown };
}

/** `words` has its response files expanded. `linker` is a `Linker`'s name. */
export function parseArguments(words: readonly string[], linker = ""): Argument[] {
  const syntax = syntaxOf(linker);
  const all: Argument[] = [];
  for (let at = 0; at < words.length; at += all[all.length - 1].words.length) {
    all.push(parseOne(words[at], words[at + 1], syntax));
  }
  return all;
}

export function valuesOf(args: readonly Argument[], wanted: string): string[] {
  return args.filter(({ name }) => name === wanted).map(({ value }) => value);
}
