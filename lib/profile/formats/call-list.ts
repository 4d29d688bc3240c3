// The call graph that lld's --call-graph-ordering-file takes, as its manual describes it. It is the
// easiest format for a script to write: one call a line, by symbol.
//
//   main parse_line 1200

import { Expected, parseCount, type TextFormat } from "../format";

const CALL = /^([^\s;]+)\s+([^\s;]+)\s+(\S+)$/;

/** Whether a line is a well-formed call. */
export function isCall(line: string): boolean {
  return /^\d+$/.test(CALL.exec(line)?.[3] ?? "");
}

export const callList: TextFormat = {
  kind: "text",
  name: "call list",
  detect: (lines) => lines.some(isCall),
  parser: (profile) => ({
    line(text) {
      const fields = CALL.exec(text);
      if (!fields) throw new Expected("'caller callee count'");
      const count = parseCount(fields[3], "a whole number of calls after the two names");
      const caller = profile.functionId(fields[1]);
      const callee = profile.functionId(fields[2]);
      profile.addCall(caller, callee, count);
      profile.addEntries(callee, count);
    },
  }),
};
