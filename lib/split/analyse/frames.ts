// Finds the entries of .eh_frame and .debug_frame that describe a function, and takes them apart.

import { Cursor } from "../../object/elf/cursor";
import type { Address, Contents, ObjectFile } from "../../object/rewrite/object";
import { append } from "../../support/collections";
import { refuse } from "../refusal";

const OMITTED = 0xff;
/** By the low bits of a pointer's encoding. */
const WIDTHS: Record<number, number | undefined> = { 0: 8, 3: 4, 4: 8, 11: 4, 12: 8 };
/** These read the one format of exception table. */
const PERSONALITIES = /^(DW\.ref\.)?(__g(xx|cc)_personality_v0|rust_eh_personality)$/;

export function widthOf(encoding: number): number | undefined {
  return WIDTHS[encoding & 0x0f];
}

/** A frame description entry: where it is, before it has been read. */
export interface FrameSite {
  readonly table: Contents;
  readonly isForDebugger: boolean;
  readonly start: number;
}

export interface Frame extends FrameSite {
  /** Where its common entry is. */
  readonly common: number;
  readonly addressWidth: number;
  readonly hasAugmentation: boolean;
  /** Its pointer to an exception table, if it has room for one. */
  readonly lsda?: {
    readonly at: number;
    readonly width: number;
    readonly address: Address | undefined;
  };
  readonly dataAlignment: number;
  readonly initialProgram: Cursor;
  readonly program: Cursor;
}

/** By the section of code that they describe. */
export function findFrames(object: ObjectFile): Map<number, FrameSite[]> {
  const sites = new Map<number, FrameSite[]>();
  for (let index = 1; index < object.elf.sectionCount; index++) {
    const isForDebugger = object.elf.sectionNameStartsWith(index, ".debug_frame\0");
    if (!isForDebugger && !object.elf.sectionNameStartsWith(index, ".eh_frame\0")) continue;
    const table = object.contents(index);
    for (const cursor = new Cursor(table.bytes); !cursor.isDone; ) {
      const start = cursor.at;
      // A length of 0 ends the table, and would hide an entry that we add.
      const entry = cursor.part(cursor.unsigned(4) || refuse("unwind"));
      if (entry.unsigned(4) === (isForDebugger ? 0xffffffff : 0)) continue;
      const begin = table.relocations.at(entry.at) ?? refuse("unwind");
      append(sites, object.addressOf(begin).section, { table, isForDebugger, start });
    }
  }
  return sites;
}

function entryAt(bytes: Buffer, start: number): Cursor {
  const cursor = new Cursor(bytes, start);
  return cursor.part(cursor.unsigned(4));
}

type Common = Pick<
  Frame,
  "addressWidth" | "hasAugmentation" | "dataAlignment" | "initialProgram"
> & { lsdaWidth?: number };

function readCommon(object: ObjectFile, { bytes, relocations }: Contents, start: number): Common {
  const entry = entryAt(bytes, start);
  entry.skip(4);
  const [version, augmentation] = [entry.u8(), entry.text()];
  if (![1, 3, 4].includes(version) || !/^(zP?L?R?)?$/.test(augmentation)) refuse("unwind");
  if (version === 4 && entry.unsigned(2) !== 8) refuse("unwind");
  if (entry.uleb() !== 1) refuse("unwind");
  const dataAlignment = entry.sleb();
  entry.uleb();
  const data = entry.part(augmentation ? entry.uleb() : 0);
  let [addressWidth, lsdaWidth]: (number | undefined)[] = [8, undefined];
  for (const letter of augmentation.slice(1)) {
    const encoding = data.u8();
    const width =
      letter === "L" && encoding === OMITTED ? undefined : (widthOf(encoding) ?? refuse("unwind"));
    if (letter === "L") lsdaWidth = width;
    if (letter === "R") addressWidth = width;
    if (letter !== "P") continue;
    const personality = relocations.at(data.skip(width ?? 0)) ?? refuse("exceptions");
    if (!PERSONALITIES.test(object.symbols.name(personality.symbol))) refuse("exceptions");
  }
  if (lsdaWidth && !augmentation.includes("P")) refuse("exceptions");
  return {
    addressWidth: addressWidth ?? 8,
    lsdaWidth,
    hasAugmentation: !!augmentation,
    dataAlignment,
    initialProgram: entry,
  };
}

/** The entry must cover all the function's `size` bytes. */
export function readFrame(object: ObjectFile, site: FrameSite, size: number): Frame {
  const { table, isForDebugger, start } = site;
  const { relocations } = table;
  const entry = entryAt(table.bytes, start);
  const [relocated, pointer] = [relocations.at(entry.at), entry.unsigned(4)];
  const common = !isForDebugger
    ? start + 4 - pointer
    : relocated
      ? object.addressOf(relocated).offset
      : pointer;
  const { lsdaWidth, ...shared } = readCommon(object, table, common);
  const begin = relocations.at(entry.skip(shared.addressWidth)) ?? refuse("unwind");
  if (object.addressOf(begin).offset !== 0 || entry.unsigned(shared.addressWidth) !== size)
    refuse("unwind");
  const data = entry.part(shared.hasAugmentation ? entry.uleb() : 0);
  if (data.end - data.at !== (lsdaWidth ?? 0) || relocations.within(entry.at, entry.end).length > 0)
    refuse("unwind");
  const frame = { ...site, ...shared, common, program: entry };
  if (!lsdaWidth) return frame;
  const [at, lsda] = [data.at, relocations.at(data.at)];
  if (!lsda && data.unsigned(lsdaWidth) !== 0) refuse("exceptions");
  return { ...frame, lsda: { at, width: lsdaWidth, address: lsda && object.addressOf(lsda) } };
}
