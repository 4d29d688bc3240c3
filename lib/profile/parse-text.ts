// Runs a text format over an input: holds back the first lines until the format is known, leaves
// out blank lines and comments, and gives each of the format's complaints a file and a line.

import { quote, TsreorderError } from "../support/errors";
import { plural } from "../support/plural";
import type { ProfileBuilder } from "./builder";
import { Expected, type LineParser, type ReadOptions, type TextFormat } from "./format";
import type { Input } from "./input";
import type { Line } from "./line";
import { OddLines } from "./odd-lines";
import { readLines } from "./text";

/** Detection sees this many lines, or as many as make up this many bytes. */
const DETECTION_LINES = 200;
const DETECTION_BYTES = 2 ** 20;

/** Of a longer line it sees this many bytes from each end, which keeps its patterns quick. */
const DETECTION_ENDS = 2 ** 12;

const [HASH] = Buffer.from("#");

function abridged(line: Line): string {
  const { start, end } = line;
  if (end - start <= 2 * DETECTION_ENDS) return line.text();
  return line.text(start, start + DETECTION_ENDS) + line.text(end - DETECTION_ENDS, end);
}

/** `choose` picks the format from the first lines, or throws `Expected`. */
export async function parseText(
  input: Input,
  profile: ProfileBuilder,
  options: ReadOptions,
  choose: (lines: readonly string[]) => TextFormat,
): Promise<void> {
  const held: { line: Line; afterBlank: boolean }[] = [];
  const odd = new OddLines();
  let heldBytes = 0;
  let format: TextFormat | undefined;
  let parser: LineParser | undefined;
  /** The line that a complaint is about; none at the end of the file. */
  let current: Line | undefined;
  let last = 0;
  let lastBlank = 0;
  /** Lines that are neither blank nor comments. */
  let written = 0;

  const start = (): void => {
    current = held[0].line;
    format = choose(held.map(({ line }) => abridged(line)));
    parser = format.parser(profile, odd, options);
    for (const { line, afterBlank } of held) {
      current = line;
      parser.line(line, afterBlank);
    }
  };

  const visit = (line: Line): void => {
    if (line.start === line.end) lastBlank = line.number;
    if (line.start === line.end || line.bytes[line.start] === HASH) return;
    const afterBlank = lastBlank > last;
    const { number } = line;
    if (current !== line) current = line;
    if (parser) {
      parser.line(line, afterBlank);
      parser.skim?.(line);
    } else {
      held.push({ line: line.copy(), afterBlank });
      heldBytes += line.end - line.start;
      if (held.length >= DETECTION_LINES || heldBytes >= DETECTION_BYTES) start();
    }
    last = line.number;
    written += last - number + 1;
  };

  /** A few odd lines get a warning. A file that is mostly odd is of some other kind, or ruined. */
  const reportOddLines = (): void => {
    if (!odd.first) return;
    const { line, expected } = odd.first;
    current = line;
    if (2 * odd.count > written || profile.isEmpty) throw new Expected(expected);
    profile.warnings.push(
      `${input.path}: left out ${plural(odd.count, "line")} that could not be read; ` +
        `at line ${line.number}, expected ${expected}, found ${quote(line.text())}`,
    );
  };

  try {
    await readLines(input, visit);
    if (!parser && held.length > 0) start();
    current = undefined;
    parser?.end?.();
    reportOddLines();
  } catch (error) {
    if (!(error instanceof Expected)) throw error;
    const found = current ? quote(current.text()) : "the end of the file";
    const fix = format
      ? `correct this ${format.name} profile, or write it again`
      : "see docs/profiles.md for how to get one";
    throw new TsreorderError(
      "BAD_PROFILE",
      `${input.path}:${current?.number ?? last}: expected ${error.message}, found ${found}; ${fix}`,
    );
  }
}
