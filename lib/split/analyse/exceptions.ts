// The copy's exception table, or LSDA. Its call sites are the copy's, and its actions and types are
// repeated. Its landing pads are jumps, at the copy's end, to the original's. The table's LPStart field
// could name the original outright, but LLVM's libunwind then prints a complaint at every throw, and
// the relocation would keep a dead function from --gc-sections.
//
//     header | call sites | actions | types, counted back from their end | lists for throw(...)

import { Cursor } from "../../object/elf/cursor";
import type { Address, Contents, ObjectFile } from "../../object/rewrite/object";
import { Output } from "../../object/rewrite/output";
import { lastAtMost, type PieceMap, type Range } from "../pieces";
import { refuse } from "../refusal";
import { widthOf } from "./frames";

const OMITTED = 0xff;
const ULEB = 0x01;

interface CallSite extends Range {
  readonly landingPad: number;
  readonly action: number;
}

export interface ExceptionTable {
  readonly contents: Contents;
  readonly sites: readonly CallSite[];
  readonly typeEncoding: number;
  /** Where the types end. */
  readonly typeBase: number;
  /** All that follows the call sites. */
  readonly rest: Range;
}

/** Follows every chain of actions. Returns where they end, how many types they use, and the lists' end. */
function measure(
  bytes: Buffer,
  actions: number,
  typeBase: number,
  sites: readonly CallSite[],
): { end: number; types: number } {
  let [end, types] = [actions, 0];
  const records = new Set(sites.flatMap(({ action }) => (action ? actions + action - 1 : [])));
  for (const record of records) {
    if (record < actions) refuse("exceptions");
    const cursor = new Cursor(bytes, record);
    const filter = cursor.sleb();
    const [from, step] = [cursor.at, cursor.sleb()];
    if (step !== 0) records.add(from + step);
    if (filter !== 0 && typeBase < 0) refuse("exceptions");
    [end, types] = [Math.max(end, cursor.at), Math.max(types, filter)];
    if (filter >= 0) continue;
    const list = new Cursor(bytes, typeBase - filter - 1);
    for (let type = list.uleb(); type !== 0; type = list.uleb()) types = Math.max(types, type);
    end = Math.max(end, list.at);
  }
  return { end: Math.max(end, typeBase), types };
}

export function readExceptionTable(
  object: ObjectFile,
  { section, offset }: Address,
  size: number,
): ExceptionTable {
  const contents = object.contents(section);
  const { bytes, relocations } = contents;
  const cursor = new Cursor(bytes, offset);
  if (cursor.u8() !== OMITTED) refuse("exceptions");
  const typeEncoding = cursor.u8();
  const typeBase = typeEncoding === OMITTED ? -1 : cursor.uleb() + cursor.at;
  const encoding = cursor.u8();
  const width =
    encoding === ULEB ? 0 : (encoding < 0x10 && widthOf(encoding)) || refuse("exceptions");
  const list = cursor.part(cursor.uleb());
  const number = (): number => (width ? list.unsigned(width) : list.uleb());
  const sites: CallSite[] = [];
  while (!list.isDone) {
    const start = number();
    const site = { start, end: start + number(), landingPad: number(), action: list.uleb() };
    if (start < (sites.at(-1)?.end ?? 0) || site.end > size || site.landingPad >= size)
      refuse("exceptions");
    sites.push(site);
  }
  const { end, types } = measure(bytes, cursor.at, typeBase, sites);
  if (end > bytes.length || (typeBase >= 0 && typeBase < cursor.at)) refuse("exceptions");
  if (relocations.within(offset, cursor.at).length > 0) refuse("exceptions");
  const typeWidth = types > 0 ? (widthOf(typeEncoding) ?? refuse("exceptions")) : 0;
  if (types > 0 && typeBase - types * typeWidth < cursor.at) refuse("exceptions");
  for (let at = typeBase - types * typeWidth; at < typeBase; at += typeWidth) {
    // Only "any type", which is 0, can do without a relocation once it has moved.
    if (!relocations.at(at) && new Cursor(bytes, at).unsigned(typeWidth) !== 0)
      refuse("exceptions");
  }
  return { contents, sites, typeEncoding, typeBase, rest: { start: cursor.at, end } };
}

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

/** The original's landing pads that code in these ranges of it may land on. */
export function landingPadsFor({ sites }: ExceptionTable, ranges: readonly Range[]): number[] {
  const used = ranges.flatMap(({ start, end }) => {
    const [first, last] = [start, end - 1].map((at) => lastAtMost(sites, at, (site) => site.start));
    return sites.slice(Math.max(first, 0), last + 1).filter((site) => site.end > start);
  });
  return [...new Set(used.flatMap(({ landingPad }) => landingPad || []))];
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
  const sites = new Output().u8(ULEB).uleb(list.length).append(list);
  out.u8(OMITTED, typeEncoding);
  if (typeEncoding !== OMITTED) out.uleb(sites.length + typeBase - rest.start);
  out
    .append(sites)
    .copy(contents.bytes, rest.start, rest.end, contents.relocations.within(rest.start, rest.end));
}
