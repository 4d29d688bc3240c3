// A position in the text of a linker script. What makes a word depends on where it stands, so the
// reader asks for each piece by a pattern of its own.

import { quote, TsreorderError } from "../../support/errors";

const BLANK = /(?:\s+|\/\*[\s\S]*?\*\/|#.*)*/y;
const STRING = /"([^"]*)"/y;
const BALANCING_STEP = /"[^"]*"|\/\*[\s\S]*?\*\/|[\s\S]/y;
const CLOSERS: Record<string, string | undefined> = { "(": ")", "{": "}" };

export class Scanner {
  private at = 0;

  constructor(
    readonly path: string,
    private readonly text: string,
  ) {}

  get isDone(): boolean {
    this.match(BLANK);
    return this.at >= this.text.length;
  }

  /** Takes what a sticky pattern matches next, if it does. */
  take(pattern: RegExp): string | undefined {
    this.match(BLANK);
    return this.match(pattern)?.[0];
  }

  sees(pattern: RegExp): boolean {
    const { at } = this;
    const found = this.take(pattern);
    this.at = at;
    return found !== undefined;
  }

  expect(pattern: RegExp): string {
    return this.take(pattern) ?? this.fail();
  }

  /** A word of the pattern, or any text in quotes. */
  word(pattern: RegExp): string {
    this.match(BLANK);
    return this.match(STRING)?.[1] ?? this.expect(pattern);
  }

  /** The text up to one of `stops` that is outside all brackets, without its comments. */
  upTo(stops: string): string {
    const open: string[] = [];
    let text = "";
    while (open.length > 0 || !stops.includes(this.text[this.at] ?? stops[0])) {
      const step = this.match(BALANCING_STEP)?.[0] ?? this.fail();
      const closer = CLOSERS[step];
      if (closer) open.push(closer);
      else if (step === open.at(-1)) open.pop();
      text += step.startsWith("/*") ? " " : step;
    }
    return text.trim();
  }

  /** The text between the bracket that comes next and its partner. */
  bracketed(): string {
    const closer = CLOSERS[this.expect(/[({]/y)] ?? "";
    const text = this.upTo(closer);
    this.expect(/[)}]/y);
    return text;
  }

  fail(problem?: string): never {
    const line = this.text.slice(0, this.at).split("\n").length;
    const rest = this.text.slice(this.at).split("\n", 1)[0];
    const what = problem ?? (rest ? `cannot understand ${quote(rest)}` : "it ends too soon");
    throw new TsreorderError("UNSUPPORTED", `${this.path}:${line}: ${what}`);
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }
}
