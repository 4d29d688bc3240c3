// The copy's exception table. Its call sites are the copy's, and its actions and types are repeated.
// Its landing pads are jumps, at the copy's end, to the original's. The table's LPStart field could name
// the original outright, but LLVM's libunwind then prints a complaint at every throw, and the relocation
// would keep a dead function from --gc-sections.

import { ENCODING } from "../../object/dwarf/call-frames";
import { Output } from "../../object/rewrite/output";
import type { CallSite, ExceptionTable } from "../analyse/exceptions";
import type { PieceMap } from "../pieces";

/** A gap between call sites means "terminate", and stays a gap. */
function sitesInCopy(sites: readonly CallSite[], map: PieceMap): CallSite[] {
  const all = sites.flatMap((site) => map.rangesFor(site).map((range) => ({ ...site, ...range })));
  const merged: CallSite[] = [];
  for (const site of all.sort((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    const goesOn =
      last?.end === site.start &&
      last.landingPad === site.landingPad &&
      last.action === site.action;
    if (goesOn) merged[merged.length - 1] = { ...last, end: site.end };
    else merged.push(site);
  }
  return merged;
}

/** `pads` has the copy's landing pads, by the original's. */
export function writeExceptionTable(
  out: Output,
  table: ExceptionTable,
  map: PieceMap,
  pads: ReadonlyMap<number, number>,
): void {
  const { contents, typeEncoding, typeBase, rest } = table;
  const list = new Output();
  for (const { start, end, landingPad, action } of sitesInCopy(table.sites, map)) {
    list
      .uleb(start)
      .uleb(end - start)
      .uleb(pads.get(landingPad) ?? 0)
      .uleb(action);
  }
  const sites = new Output().u8(ENCODING.uleb).uleb(list.length).append(list);
  out.u8(ENCODING.omitted, typeEncoding);
  if (typeBase !== undefined) out.uleb(sites.length + typeBase - rest.start);
  out
    .append(sites)
    .copy(contents.bytes, rest.start, rest.end, contents.relocations.within(rest.start, rest.end));
}
