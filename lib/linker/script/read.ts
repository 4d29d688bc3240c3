// Reads linker scripts in the language of GNU ld, which gold and lld share.

import { dirname, isAbsolute, join } from "node:path";
import { reasonOf, TsreorderError } from "../../support/errors";
import { existsSync, readText } from "../../support/fs";
import { Scanner } from "./scanner";
import type { Assignment, InputList, InputRule, OutputSection, Script } from "./script";

/** As in GNU ld. */
const DEEPEST_INCLUDE = 10;

const KEYWORD_END = "(?![\\w.$/*?[-])";
const keyword = (names: string): RegExp => new RegExp(`(?:${names})${KEYWORD_END}`, "y");
const call = (names: string): RegExp => new RegExp(`(?:${names})(?=\\s*\\()`, "y");

const INCLUDE = keyword("INCLUDE");
const ASSIGNMENT = /(?:"[^"]*"|[\w.$]+)\s*(?:[-+*/&|^]|<<|>>)?=(?!=)/y;
const WRAPPED_ASSIGNMENT = call("PROVIDE_HIDDEN|PROVIDE|HIDDEN");
const ASSERT = call("ASSERT");
const ENTRY = call("ENTRY");
const DATA = call("BYTE|SHORT|LONG|QUAD|SQUAD");
const SORT = call("SORT\\w*|REVERSE");
const EXCLUDE_FILE = call("EXCLUDE_FILE");
const OVERLAY = keyword("OVERLAY");

const OPEN = /\(/y;
const CLOSE = /\)/y;
const OPEN_BRACE = /\{/y;
const CLOSE_BRACE = /\}/y;
const SEPARATOR = /[;,]/y;
const PATH = /(?:(?!\/\*.*?\*\/)[^\s(){};,"])+/y;
const NAME = /[^\s(){};,:="]+/y;

class Reader {
  private depth = 0;
  private commands = 0;

  constructor(
    private readonly script: Script,
    private readonly searchDirs: readonly string[],
  ) {}

  /** Reads with `one` up to `end`, or else to the end of the file. INCLUDE may stand anywhere. */
  each(cursor: Scanner, end: RegExp | undefined, one: (cursor: Scanner) => void): void {
    while (end ? !cursor.take(end) : !cursor.isDone) {
      if (cursor.take(SEPARATOR)) continue;
      if (cursor.take(INCLUDE)) this.include(cursor, one);
      else one(cursor);
    }
  }

  readonly command = (cursor: Scanner): void => {
    const { script } = this;
    this.commands++;
    if (this.assignment(cursor, script.statements)) return;
    const name = cursor.expect(/\w+/y);
    if (name === "SECTIONS" || name === "OVERWRITE_SECTIONS") {
      script.hasSections = true;
      script.inserts ||= name !== "SECTIONS";
      cursor.expect(OPEN_BRACE);
      this.each(cursor, CLOSE_BRACE, this.statement);
    } else if (name === "INSERT") {
      cursor.expect(/AFTER|BEFORE/y);
      cursor.word(NAME);
      script.inserts = true;
    } else if (name === "INPUT" || name === "GROUP" || name === "STARTUP") {
      script.inputs.push({ isGroup: name === "GROUP", files: this.files(cursor, false) });
    } else if (name === "SEARCH_DIR") {
      script.searchDirs.push(unquote(cursor.bracketed()));
    } else if (name === "OUTPUT_FORMAT") {
      const names = cursor
        .bracketed()
        .split(/\s*,\s*/)
        .map(unquote);
      script.outputFormat ??= { names, isFirst: this.commands === 1 };
    } else if (name === "TARGET") {
      script.inputFormat = unquote(cursor.bracketed());
    } else if (cursor.sees(/[({]/y)) {
      cursor.bracketed();
    } else if (!/^(FORCE_|INHIBIT_|(NO)?FLOAT$)/.test(name)) {
      cursor.fail(`${name} is no command`);
    }
  };

  private include(cursor: Scanner, one: (cursor: Scanner) => void): void {
    const name = cursor.word(PATH);
    const folders = [...this.searchDirs, ...this.script.searchDirs, dirname(this.script.path)];
    const path = [name, ...(isAbsolute(name) ? [] : folders.map((dir) => join(dir, name)))].find(
      existsSync,
    );
    if (path === undefined) cursor.fail(`cannot find ${name}`);
    if (++this.depth > DEEPEST_INCLUDE) cursor.fail("INCLUDE is nested too deeply");
    this.script.included.push(path);
    this.each(open(path), undefined, one);
    this.depth--;
  }

  private files(cursor: Scanner, asNeeded: boolean): InputList["files"] {
    const files: InputList["files"][number][] = [];
    cursor.expect(OPEN);
    while (!cursor.take(CLOSE)) {
      if (cursor.take(call("AS_NEEDED"))) files.push(...this.files(cursor, true));
      else if (!cursor.take(SEPARATOR)) files.push({ name: cursor.word(PATH), asNeeded });
    }
    return files;
  }

  /** Reads what may stand in any place, if that comes next: an assignment, ASSERT or ENTRY. */
  private assignment(cursor: Scanner, into: { push(one: Assignment): unknown }): boolean {
    const add = (symbol: string, expression: string): void => {
      into.push({ kind: "assignment", symbol: unquote(symbol.trim()), expression });
    };
    const start = cursor.take(ASSIGNMENT);
    if (start) add(start.replace(/[-+*/&|^<>]*=$/, ""), cursor.upTo(";,}"));
    else if (cursor.take(WRAPPED_ASSIGNMENT)) {
      const [symbol, ...expression] = cursor.bracketed().split("=");
      add(symbol, expression.join("=").trim());
    } else if (cursor.take(ASSERT)) add("", cursor.bracketed());
    else if (cursor.take(ENTRY)) this.script.entry = unquote(cursor.bracketed());
    else return false;
    return true;
  }

  private readonly statement = (cursor: Scanner): void => {
    const { statements } = this.script;
    if (this.assignment(cursor, statements)) return;
    if (!cursor.take(OVERLAY)) {
      statements.push(this.outputSection(cursor));
      return;
    }
    cursor.upTo("{");
    cursor.expect(OPEN_BRACE);
    this.each(cursor, CLOSE_BRACE, (inner) => {
      statements.push({ ...this.outputSection(inner), isLoadedElsewhere: true });
    });
    trailer(cursor);
  };

  private outputSection(cursor: Scanner): OutputSection {
    const name = cursor.word(NAME);
    const [, address, attributes = ""] = /^(.*?)(?::([^:]*))?$/s.exec(cursor.upTo("{")) ?? [];
    cursor.expect(OPEN_BRACE);
    const items: OutputSection["items"][number][] = [];
    this.each(cursor, CLOSE_BRACE, (inner) => {
      if (this.assignment(inner, items)) return;
      if (inner.take(DATA)) items.push({ kind: "data", expression: inner.bracketed() });
      else if (inner.take(call("FILL"))) inner.bracketed();
      else if (!inner.take(keyword("CONSTRUCTORS|CREATE_OBJECT_SYMBOLS"))) items.push(rule(inner));
    });
    const { region, hasLoadRegion } = trailer(cursor);
    return {
      kind: "section",
      name,
      address: address.trim(),
      attributes: attributes.trim(),
      items,
      region,
      isLoadedElsewhere: hasLoadRegion || /\bAT\b/.test(attributes),
    };
  }
}

/** What follows an output section's closing brace: `> ram AT> rom :text =0x90`. */
function trailer(cursor: Scanner): { region?: string; hasLoadRegion: boolean } {
  const region = cursor.take(/>/y) && cursor.word(NAME);
  const hasLoadRegion = cursor.take(/AT\s*>/y) !== undefined;
  if (hasLoadRegion) cursor.word(NAME);
  while (cursor.take(/:/y)) cursor.word(NAME);
  if (cursor.take(/=/y)) {
    do {
      if (cursor.sees(OPEN)) cursor.bracketed();
      else cursor.expect(/~?\w+/y);
    } while (cursor.take(/[-+|&]|<<|>>/y) || cursor.sees(OPEN));
  }
  return { region, hasLoadRegion };
}

function rule(cursor: Scanner): InputRule {
  if (cursor.take(call("KEEP"))) {
    cursor.expect(OPEN);
    const kept = rule(cursor);
    cursor.expect(CLOSE);
    return kept;
  }
  let isSorted = false;
  const pattern = (spared: readonly string[]): InputRule["sections"][number] => {
    if (cursor.take(EXCLUDE_FILE)) {
      return pattern([...spared, ...cursor.bracketed().split(/\s+/).map(unquote)]);
    }
    const sort = cursor.take(SORT);
    if (!sort) return { glob: cursor.word(PATH), except: spared };
    isSorted ||= sort !== "SORT_NONE";
    cursor.expect(OPEN);
    const inner = pattern(spared);
    cursor.expect(CLOSE);
    return inner;
  };
  const testsFlags = cursor.take(call("INPUT_SECTION_FLAGS")) !== undefined;
  if (testsFlags) cursor.bracketed();
  const { glob: file, except } = pattern([]);
  const sections: InputRule["sections"][number][] = [];
  if (!cursor.take(OPEN)) sections.push({ glob: file === "CONSTRUCTORS" ? "" : "*", except });
  else while (!cursor.take(CLOSE)) if (!cursor.take(SEPARATOR)) sections.push(pattern(except));
  return { kind: "rule", file, sections, isSorted, testsFlags };
}

function unquote(word: string): string {
  return word.replace(/^"(.*)"$/s, "$1");
}

function open(path: string): Scanner {
  try {
    return new Scanner(path, readText(path));
  } catch (error) {
    throw new TsreorderError("IO", `cannot read ${path}: ${reasonOf(error)}; check the path`);
  }
}

/**
 * INCLUDE looks in the working directory, then in `searchDirs`. Throws a TsreorderError if the file
 * cannot be read, or is not a script.
 */
export function readScript(path: string, searchDirs: readonly string[] = []): Script {
  const script: Script = {
    path,
    included: [],
    inputs: [],
    searchDirs: [],
    statements: [],
    hasSections: false,
    inserts: false,
  };
  const reader = new Reader(script, searchDirs);
  reader.each(open(path), undefined, reader.command);
  return script;
}
