// Runs a text format over an input: holds back the first lines until the format is known, leaves
// out blank lines and comments, and gives each of the format's complaints a file and a line.

import { quote, TsreorderError } from "../support/errors";
import type { ProfileBuilder } from "./builder";
import { Expected, type LineParser, type TextFormat } from "./format";
import type { Input } from "./input";
import { readLines } from "./text";

/** Detection sees this many lines, or as many as make up this many characters. */
const DETECTION_LINES = 200;
const DETECTION_CHARACTERS = 2 ** 20;

const HASH = "#".charCodeAt(0);
const SPACE = " ".charCodeAt(0);
const TILDE = "~".charCodeAt(0);

function isVisible(code: number): boolean {
  return code > SPACE && code <= TILDE;
}

/** `choose` picks the format from the first lines, or throws `Expected`. */
export async function parseText(
  input: Input,
  profile: ProfileBuilder,
  choose: (lines: readonly string[]) => TextFormat,
): Promise<void> {
  const held: { text: string; untrimmed: string; number: number; afterBlank: boolean }[] = [];
  let heldCharacters = 0;
  let format: TextFormat | undefined;
  let parser: LineParser | undefined;

  const located = (error: unknown, number: number, found: string): unknown => {
    if (!(error instanceof Expected)) return error;
    const fix = format
      ? `correct this ${format.name} profile, or write it again`
      : "see docs/profiles.md for how to get one";
    const message = `${input.path}:${number}: expected ${error.message}, found ${found}; ${fix}`;
    return new TsreorderError("BAD_PROFILE", message);
  };

  const parse = (
    target: LineParser,
    text: string,
    untrimmed: string,
    number: number,
    afterBlank: boolean,
  ): void => {
    try {
      target.line(text, untrimmed, afterBlank);
    } catch (error) {
      throw located(error, number, quote(text));
    }
  };

  const start = (): void => {
    try {
      format = choose(held.map((line) => line.text));
    } catch (error) {
      throw located(error, held[0].number, quote(held[0].text));
    }
    parser = format.parser(profile);
    for (const line of held) parse(parser, line.text, line.untrimmed, line.number, line.afterBlank);
  };

  let last = 0;
  let lastBlank = 0;
  await readLines(input, (untrimmed, number) => {
    const isTrim =
      untrimmed.length > 0 &&
      isVisible(untrimmed.charCodeAt(0)) &&
      isVisible(untrimmed.charCodeAt(untrimmed.length - 1));
    const text = isTrim ? untrimmed : untrimmed.trim();
    if (text.length === 0) lastBlank = number;
    if (text.length === 0 || text.charCodeAt(0) === HASH) return;
    const afterBlank = lastBlank > last;
    last = number;
    if (parser) {
      parse(parser, text, untrimmed, number, afterBlank);
      return;
    }
    held.push({ text, untrimmed, number, afterBlank });
    heldCharacters += untrimmed.length;
    if (held.length >= DETECTION_LINES || heldCharacters >= DETECTION_CHARACTERS) start();
  });
  if (!parser && held.length > 0) start();
  try {
    parser?.end?.();
  } catch (error) {
    throw located(error, last, "the end of the file");
  }
}
