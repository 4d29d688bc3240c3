// The call graph that lld's --call-graph-ordering-file takes, as its manual describes it. It is the
// easiest format for a script to write: one call a line, by symbol.
//
//   main parse_line 1200

import { checkedName, Expected, type TextFormat } from "../format";
import { Memo } from "../memo";

/** Whether a line is a well-formed call. */
export function isCall(line: string): boolean {
  return /^[^\s;]+\s+[^\s;]+\s+\d+$/.test(line);
}

export const callList: TextFormat = {
  kind: "text",
  name: "call list",
  detect: (lines) => lines.filter(isCall).length,
  parser(profile) {
    const ids = new Memo((name) => profile.functionId(checkedName(name)));
    return {
      line(line) {
        const callerEnd = line.fieldEnd(line.start);
        const calleeStart = line.skipSpaces(callerEnd);
        const calleeEnd = line.fieldEnd(calleeStart);
        const count = line.count(line.skipSpaces(calleeEnd), line.end);
        if (count < 0) throw new Expected("'caller callee count', with a whole number for a count");
        const caller = ids.get(line, line.start, callerEnd);
        const callee = ids.get(line, calleeStart, calleeEnd);
        profile.addCall(caller, callee, count);
        profile.addEntries(callee, count);
      },
    };
  },
};
