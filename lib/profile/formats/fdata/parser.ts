// BOLT's fdata, from perf2bolt or an instrumented binary, as bolt/Profile/DataReader.h describes it.
// A location is a kind, a name and a hexadecimal offset. A line is a taken branch or, after a
// `no_lbr` line, a sample:
//
//   1 main 2f 1 parse/app.c/1 0 3 120     from, to, mispredictions, count
//   1 main 2f 7                           where, count
//
// A branch to the start of another function is a call. BOLT gives no times for branch profiles, so
// the branches taken in a function stand for its time.

import type { ProfileBuilder } from "../../builder";
import {
  checkedName,
  Expected,
  isPltStub,
  type LineParser,
  PLT,
  type TextFormat,
  UNKNOWN,
} from "../../format";
import type { Line } from "../../line";
import { Memo } from "../../memo";
import { BranchCounts } from "./blocks";

const BRANCH = /^(?:[0-2]\s+(?:\\.|[^\s\\])+\s+[0-9a-fA-F]+\s+){2}\d+\s+\d+$/;
/** Kinds 3 to 5 mark loads and stores, which say nothing about code. */
const MEMORY_ACCESS = /^[3-5]\s.*\s\d+$/s;
const HEADER = /^(?:boltedcollection$|no_lbr(?:\s+[^\s;]+)*$)/;
/** A static function is `name/1` or `name/file/1`. */
const STATIC = /^([^/]+)\/(?:(.*)\/)?\d+$/s;
const [BACKSLASH, NOT_A_SYMBOL, LAST_CODE_KIND] = Buffer.from("\\02");

/** Takes a location's kind and name. */
function functionOf(profile: ProfileBuilder, text: string): number {
  const name = text
    .slice(1)
    .trimStart()
    .replace(/\\([\\ ])/g, "$1");
  if (text.charCodeAt(0) === NOT_A_SYMBOL) return profile.functionId(UNKNOWN, "", name);
  const parts = STATIC.exec(name);
  const symbol = checkedName(parts?.[1] ?? name);
  return profile.functionId(symbol, parts?.[2], isPltStub(symbol) ? PLT : "");
}

class FdataParser implements LineParser {
  private readonly ids: Memo<number>;
  private readonly blocks: BranchCounts | undefined;
  private hasBranches = true;
  private at = 0;
  /** Of the last location read; -1 outside any symbol. */
  private offset = 0;

  constructor(private readonly profile: ProfileBuilder) {
    this.ids = new Memo((text) => functionOf(profile, text));
    if (profile.keepsBlocks) this.blocks = new BranchCounts(profile);
  }

  line(line: Line): void {
    const { profile } = this;
    if (line.bytes[line.start] > LAST_CODE_KIND) {
      const text = line.text();
      if (!HEADER.test(text) && !MEMORY_ACCESS.test(text)) throw this.malformed();
      this.hasBranches &&= !text.startsWith("no_lbr");
      return;
    }
    this.at = line.start;
    const from = this.location(line);
    const site = this.offset;
    const to = this.hasBranches ? this.location(line) : from;
    if (this.hasBranches) this.number(line, 10);
    const count = this.number(line, 10);
    if (this.at < line.end) throw this.malformed();
    profile.addTime(from, count);
    // Plain samples are too sparse to show that a block never runs.
    if (this.hasBranches) this.blocks?.add(from, site, to, this.offset, count);
    if (to === from || this.offset !== 0) return;
    profile.addCall(from, to, count, site);
    profile.addEntries(to, count);
  }

  end(): void {
    this.blocks?.finish();
  }

  private location(line: Line): number {
    const start = this.at;
    const kind = line.bytes[start];
    const name = line.skipSpaces(start + 1);
    if (kind < NOT_A_SYMBOL || kind > LAST_CODE_KIND || name === start + 1) throw this.malformed();
    let end = line.fieldEnd(name);
    // A backslash escapes a space in a name.
    while (end < line.end && line.bytes[end - 1] === BACKSLASH) end = line.fieldEnd(end + 1);
    this.at = line.skipSpaces(end);
    const offset = this.number(line, 16);
    this.offset = kind === NOT_A_SYMBOL ? -1 : offset;
    return this.ids.get(line, start, end);
  }

  private number(line: Line, base: number): number {
    const end = line.fieldEnd(this.at);
    const value = line.count(this.at, end, base);
    if (value < 0) throw this.malformed();
    this.at = line.skipSpaces(end);
    return value;
  }

  private malformed(): Expected {
    return new Expected(
      this.hasBranches
        ? "a branch such as '1 main 2f 1 parse 0 0 120'"
        : "a sample such as '1 main 2f 7'",
    );
  }
}

export const fdata: TextFormat = {
  kind: "text",
  name: "BOLT fdata",
  detect: (lines) =>
    HEADER.test(lines[0])
      ? lines.length
      : lines.some((line) => BRANCH.test(line))
        ? lines.filter((line) => BRANCH.test(line) || MEMORY_ACCESS.test(line)).length
        : 0,
  parser: (profile) => new FdataParser(profile),
};
