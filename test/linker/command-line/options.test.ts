// Our table of options, against each linker's --help and against what it does with the next word.

import { expect } from "vitest";
import { parseArguments } from "../../../lib/linker/command-line/arguments";
import { type Sandbox, test } from "../../support/sandbox";
import { NAMES, PROGRAMS, run } from "./linkers";

/** These end the link, or silence it, before the linker gets to the next word. None takes a value. */
const FINAL =
  /^--?(help|version|print-sysroot|target-help|end-group|\)|end-lib|pop-state|w|no-warnings|(no-)?gnu-tls-tag)$/;
const REFUSED = /unrecogni[sz]ed|unknown (option|argument)|disambiguate|invalid/;
/** lld stops after twenty errors, and an option can cause two. */
const AT_ONCE_FOR_LLD = 9;

function listedInHelp(box: Sandbox, linker: string) {
  const [forElf] = run(box, PROGRAMS[linker], ["--help"]).printed.split(/^i386pep?:/m);
  const heads = [...forElf.matchAll(/^ {2}(-.*?)(?: {2}|$)/gm)].map(([, head]) => head);
  const words = heads.flatMap((head) =>
    [...head.matchAll(/(?:^|, )(--?[\w()][\w-]*)(<?)/g)].map(([, word, number]) =>
      number ? `${word}2` : word,
    ),
  );
  return [...new Set(words)];
}

/** Gives each option an unknown one for its next word. The linker complains of that unless it is taken. */
function behaviourOf(box: Sandbox, linker: string, words: string[]) {
  const atOnce = linker === "lld" ? AT_ONCE_FOR_LLD : 1;
  const behaviour = new Map<string, "flag" | "value" | "refused">();
  for (let first = 0; first < words.length; first += atOnce) {
    const some = words.slice(first, first + atOnce);
    const args = some.flatMap((word, at) => [word, `--next${at}`]);
    const lines = run(box, PROGRAMS[linker], args).printed.split("\n");
    const isUnknown = (word: string) =>
      [
        `unrecognized option '${word}'`,
        ` ${word}: unknown option`,
        `unknown argument '${word}'`,
      ].some((complaint) => lines.some((line) => line.includes(complaint)));
    const isRefused = (word: string) =>
      isUnknown(word) ||
      (atOnce === 1 && lines.some((line) => REFUSED.test(line) && !line.includes("--next")));
    for (const [at, word] of some.entries()) {
      if (isUnknown(word)) behaviour.set(word, "refused");
      else if (isUnknown(`--next${at}`)) behaviour.set(word, "flag");
      else behaviour.set(word, isRefused(word) ? "refused" : "value");
    }
  }
  return behaviour;
}

function ours(linker: string, word: string) {
  const [{ isKnown, words }] = parseArguments([word, "--next"], linker);
  return !isKnown ? "unknown" : words.length === 2 ? "value" : "flag";
}

/** The spellings that we claim to know, and read otherwise than the linker does. */
function misread(box: Sandbox, linker: string, words: string[]) {
  const claimed = words.filter((word) => ours(linker, word) !== "unknown" && !FINAL.test(word));
  const accepted = [...behaviourOf(box, linker, claimed)].filter(([, is]) => is !== "refused");
  expect(accepted.length).toBeGreaterThan(claimed.length / 2);
  return accepted.filter(([word, is]) => ours(linker, word) !== is).map((pair) => pair.join(" "));
}

test.for(NAMES)("every option in the --help of %s is known, and read alike", (linker, { box }) => {
  box.needs(PROGRAMS[linker]);
  const words = listedInHelp(box, linker);
  expect(words.length).toBeGreaterThan(200);
  expect(words.filter((word) => ours(linker, word) === "unknown")).toEqual([]);
  expect(words.filter((word) => FINAL.test(word) && ours(linker, word) !== "flag")).toEqual([]);
  // With one dash, those that start like a short option with a value could be taken for it.
  const withOneDash = words
    .filter((word) => /^--[a-fhlmou]/.test(word))
    .map((word) => word.slice(1));
  expect(misread(box, linker, [...words, ...withOneDash])).toEqual([]);
});

test("GNU ld's abbreviations are read alike, and get their full names", ({ box }) => {
  const words = listedInHelp(box, "ld").filter((word) => word.length > 8 && !FINAL.test(word));
  const cut = words.filter((_, at) => at % 2 === 0).map((word) => word.slice(0, -2));
  expect(misread(box, "ld", cut)).toEqual([]);
  const names = (linker: string) =>
    parseArguments(["--whole-arch", "-Bstat", "--library-p", "x"], linker).map(
      ({ name, isKnown }) => isKnown && name,
    );
  expect(names("ld")).toEqual(["whole-archive", "Bstatic", "library-path"]);
  expect(names("gold")).toEqual([false, false, false, ""]);
});

test.for([
  ["ld", "-library-path=x", "library:ibrary-path=x"],
  ["gold", "-library-path=x", "library-path:x"],
  ["lld", "-lto-O2", "library:to-O2"],
  ["lld", "-long-plt", "long-plt:"],
  ["ld", "-long-plt", "library:ong-plt"],
  ["ld", "-G a.o", "shared: :a.o"],
  ["ld", "-G 8", "gpsize:8"],
  ["lld", "-G 8", "G:8"],
  ["ld", "-omagic", "output:magic"],
  ["lld", "--threads 2", "threads:2"],
  ["gold", "--threads 2", "threads: :2"],
])("%s takes %s apart in its own way", ([linker, line, parts]) => {
  const args = parseArguments(line.split(" "), linker);
  expect(args.map(({ name, value }) => `${name}:${value}`).join(" ")).toBe(parts);
});
