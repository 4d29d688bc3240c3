// BOLT's fdata, from perf2bolt or an instrumented binary, as bolt/Profile/DataReader.h describes it.
// A location is a kind, a name and a hexadecimal offset. A line is a taken branch or, after a
// `no_lbr` line, a sample:
//
//   1 main 2f 1 parse/app.c/1 0 3 120     from, to, mispredictions, count
//   1 main 2f 7                           where, count
//
// A branch to the start of another function is a call. BOLT gives no times for branch profiles, so
// the branches taken in a function stand for its time.

import type { ProfileBuilder } from "../builder";
import { Expected, isPltStub, PLT, type TextFormat, UNKNOWN } from "../format";

/** A backslash escapes a space in a name. */
const LOCATION = String.raw`([0-2])\s+(\S+)\s+([0-9a-fA-F]{1,16})\s+`;
const BRANCH = new RegExp(String.raw`^${LOCATION}${LOCATION}\d+\s+(\d{1,20})$`);
const SAMPLE = new RegExp(String.raw`^${LOCATION}(\d{1,20})$`);
/** Kinds 3 to 5 mark loads and stores, which say nothing about code. */
const MEMORY_ACCESS = /^(?:[3-5]\s+\S+\s+[0-9a-fA-F]+\s+){2}\d+$/;
const HEADER = /^(?:boltedcollection$|no_lbr(?:\s|$))/;
/** A static function is `name/1` or `name/file/1`. */
const STATIC = /^([^/]+)\/(?:(.*)\/)?\d+$/s;
const NOT_A_SYMBOL = "0";
/** Holds the place of an escaped space while a line is split. No line contains it. */
const HIDDEN_SPACE = "\0";

function hideSpaces(line: string): string {
  if (!line.includes("\\")) return line;
  return line.replace(/\\([\\ ])/g, (_, escaped) => (escaped === " " ? HIDDEN_SPACE : escaped));
}

function locate(profile: ProfileBuilder, kind: string, field: string): number {
  const name = field.includes(HIDDEN_SPACE) ? field.replaceAll(HIDDEN_SPACE, " ") : field;
  if (kind === NOT_A_SYMBOL) return profile.functionId(UNKNOWN, "", name);
  const parts = name.includes("/") ? STATIC.exec(name) : null;
  const symbol = parts?.[1] ?? name;
  return profile.functionId(symbol, parts?.[2], isPltStub(symbol) ? PLT : "");
}

export const fdata: TextFormat = {
  kind: "text",
  name: "BOLT fdata",
  detect: (lines) => HEADER.test(lines[0]) || lines.some((line) => BRANCH.test(hideSpaces(line))),
  parser(profile) {
    let hasBranches = true;
    // Lines come grouped by function, and most branches stay within one.
    let [lastKind, lastName, lastId] = ["", "", 0];
    const source = (kind: string, name: string): number => {
      if (name !== lastName || kind !== lastKind) lastId = locate(profile, kind, name);
      lastKind = kind;
      lastName = name;
      return lastId;
    };
    const branch = (fields: RegExpExecArray): void => {
      const from = source(fields[1], fields[2]);
      const count = Number(fields[7]);
      profile.addTime(from, count);
      if (fields[5] === fields[2] || fields[4] === NOT_A_SYMBOL) return;
      if (Number.parseInt(fields[6], 16) !== 0) return;
      const to = locate(profile, fields[4], fields[5]);
      const offset = fields[1] === NOT_A_SYMBOL ? -1 : Number.parseInt(fields[3], 16);
      profile.addCall(from, to, count, offset);
      profile.addEntries(to, count);
    };
    return {
      line(written) {
        const text = hideSpaces(written);
        const fields = (hasBranches ? BRANCH : SAMPLE).exec(text);
        if (fields && hasBranches) branch(fields);
        else if (fields) profile.addTime(source(fields[1], fields[2]), Number(fields[4]));
        else if (HEADER.test(text)) hasBranches &&= !text.startsWith("no_lbr");
        else if (!MEMORY_ACCESS.test(text)) {
          throw new Expected(
            hasBranches
              ? "a branch such as '1 main 2f 1 parse 0 0 120'"
              : "a sample such as '1 main 2f 7'",
          );
        }
      },
    };
  },
};
