// Reads a function's exception table, or LSDA:
//
//     header | call sites | actions | types, counted back from their end | lists for throw(...)

import { ENCODING, FORMAT_BITS, widthOfEncoding } from "../../object/dwarf/call-frames";
import { Cursor } from "../../object/elf/cursor";
import type { Address, Contents, ObjectFile } from "../../object/rewrite/object";
import { lastAtMost, type Range } from "../pieces";
import { refuse } from "../refusal";

export interface CallSite extends Range {
  /** These are 0 where there is none. */
  readonly landingPad: number;
  readonly action: number;
}

export interface ExceptionTable {
  readonly contents: Contents;
  readonly sites: readonly CallSite[];
  readonly typeEncoding: number;
  /** Where the types end. Undefined if there are none. */
  readonly typeBase: number | undefined;
  /** All that follows the call sites. */
  readonly rest: Range;
}

/** `size` is the function's. */
function readCallSites(cursor: Cursor, size: number): CallSite[] {
  const encoding = cursor.u8();
  const width = encoding <= FORMAT_BITS ? widthOfEncoding(encoding) : undefined;
  if (!width && encoding !== ENCODING.uleb) refuse("exceptions");
  const list = cursor.part(cursor.uleb());
  const readNumber = (): number => (width ? list.unsigned(width) : list.uleb());
  const sites: CallSite[] = [];
  while (!list.isDone) {
    const start = readNumber();
    const end = start + readNumber();
    const landingPad = readNumber();
    const action = list.uleb();
    if (start < (sites.at(-1)?.end ?? 0) || end > size || landingPad >= size) refuse("exceptions");
    sites.push({ start, end, landingPad, action });
  }
  return sites;
}

/** Follows every chain of actions. Returns where the table ends, and how many types it uses. */
function measure(
  bytes: Buffer,
  actions: number,
  typeBase: number | undefined,
  sites: readonly CallSite[],
): { end: number; types: number } {
  let [end, types] = [Math.max(actions, typeBase ?? 0), 0];
  // The set grows while it is gone through.
  const records = new Set(sites.flatMap(({ action }) => (action ? actions + action - 1 : [])));
  for (const record of records) {
    if (record < actions) refuse("exceptions");
    const cursor = new Cursor(bytes, record);
    const filter = cursor.sleb();
    const from = cursor.at;
    const step = cursor.sleb();
    if (step !== 0) records.add(from + step);
    end = Math.max(end, cursor.at);
    // A filter is 0 for a clean-up, the number of a type to catch, or below 0 for a list of types.
    if (filter === 0) continue;
    if (typeBase === undefined) refuse("exceptions");
    types = Math.max(types, filter);
    if (filter > 0) continue;
    const list = new Cursor(bytes, typeBase - filter - 1);
    for (let type = list.uleb(); type !== 0; type = list.uleb()) types = Math.max(types, type);
    end = Math.max(end, list.at);
  }
  return { end, types };
}

function checkTypes(
  { contents, typeEncoding, typeBase, rest }: ExceptionTable,
  count: number,
): void {
  if (typeBase === undefined) return;
  const width = count > 0 ? (widthOfEncoding(typeEncoding) ?? refuse("exceptions")) : 0;
  const first = typeBase - count * width;
  if (first < rest.start) refuse("exceptions");
  for (let at = first; at < typeBase; at += width) {
    // Only "any type", which is 0, can do without a relocation once it has moved.
    if (!contents.relocations.at(at) && new Cursor(contents.bytes, at).unsigned(width) !== 0)
      refuse("exceptions");
  }
}

/** `size` is the function's. */
export function readExceptionTable(
  object: ObjectFile,
  { section, offset }: Address,
  size: number,
): ExceptionTable {
  const contents = object.contents(section);
  const cursor = new Cursor(contents.bytes, offset);
  const padBaseEncoding = cursor.u8();
  if (padBaseEncoding !== ENCODING.omitted) refuse("exceptions");
  const typeEncoding = cursor.u8();
  const typeDistance = typeEncoding === ENCODING.omitted ? undefined : cursor.uleb();
  const typeBase = typeDistance === undefined ? undefined : cursor.at + typeDistance;
  const sites = readCallSites(cursor, size);
  if (contents.relocations.within(offset, cursor.at).length > 0) refuse("exceptions");
  const { end, types } = measure(contents.bytes, cursor.at, typeBase, sites);
  if (end > contents.bytes.length) refuse("exceptions");
  const table = { contents, sites, typeEncoding, typeBase, rest: { start: cursor.at, end } };
  checkTypes(table, types);
  return table;
}

/** The landing pads that code in these ranges may land on. */
export function landingPadsFor({ sites }: ExceptionTable, ranges: readonly Range[]): number[] {
  const used = ranges.flatMap(({ start, end }) => {
    const [first, last] = [start, end - 1].map((at) => lastAtMost(sites, at, (site) => site.start));
    return sites.slice(Math.max(first, 0), last + 1).filter((site) => site.end > start);
  });
  return [...new Set(used.flatMap(({ landingPad }) => landingPad || []))];
}
