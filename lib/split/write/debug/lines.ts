// The copy's lines: each piece takes the rows of its source along.

import { NO_MARKS, type Row } from "../../../object/dwarf/lines";
import { lastAtMost, type PieceMap } from "../../pieces";

export function rowsOfCopy(rows: readonly Row[], { pieces, size: total }: PieceMap): Row[] {
  const result: Row[] = [];
  const given = new Set<Row>();
  let current: Row | undefined;
  for (const { at, size, isVerbatim, source } of pieces) {
    let next = lastAtMost(rows, source - 1, (row) => row.at) + 1;
    const before = rows[next - 1];
    const startsRow = rows[next]?.at === source;
    const inEffect = startsRow ? rows[lastAtMost(rows, source, (row) => row.at)] : before;
    // The rest of a line is no place for its breakpoint.
    if (size > 0 && inEffect && inEffect !== current && (!startsRow || given.has(inEffect))) {
      result.push({ ...inEffect, ...NO_MARKS, at, isStatement: false });
      current = inEffect;
    }
    for (
      ;
      next < rows.length && rows[next].at < source + (isVerbatim ? size : 1) && at < total;
      next++
    ) {
      if (given.has(rows[next])) continue;
      current = rows[next];
      given.add(current);
      result.push({ ...current, at: at + current.at - source });
    }
  }
  return result;
}
