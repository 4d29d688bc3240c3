// Finds the entries of .eh_frame and .debug_frame that describe a function, and takes them apart.

import {
  commonId,
  ENCODING,
  ID_SIZE,
  LENGTH_SIZE,
  widthOfEncoding,
} from "../../object/dwarf/call-frames";
import { Cursor } from "../../object/elf/cursor";
import type { Address, Contents, Extent, ObjectFile } from "../../object/rewrite/object";
import { POINTER_SIZE } from "../../object/x86/relocations";
import { append } from "../../support/collections";
import { refuse } from "../refusal";

/** These read the one format of exception table. */
const PERSONALITIES = /^(DW\.ref\.)?(__g(xx|cc)_personality_v0|rust_eh_personality)$/;
const VERSIONS = [1, 3, 4];
/** This version also gives the sizes of an address and of a segment. */
const VERSION_WITH_SIZES = 4;
/** A personality routine, an exception table, and the encoding of addresses. */
const AUGMENTATIONS = /^(zP?L?R?)?$/;

/** A frame description entry: where it is, before it has been read. */
export interface FrameSite {
  readonly table: Contents;
  readonly isForDebugger: boolean;
  readonly start: number;
  /** Where the code that it describes starts, in its section. */
  readonly codeStart: number;
}

/** What a common entry says. */
interface Common {
  readonly addressWidth: number;
  /** Undefined if its entries have no room for a pointer to an exception table. */
  readonly lsdaWidth: number | undefined;
  readonly hasAugmentation: boolean;
  readonly dataAlignment: number;
  readonly initialProgram: Cursor;
}

export interface Frame extends FrameSite, Common {
  /** Where its common entry is. */
  readonly common: number;
  /** Its pointer to an exception table, if it has room for one. */
  readonly lsda?: {
    readonly at: number;
    readonly width: number;
    readonly address: Address | undefined;
  };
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
      const entry = cursor.part(cursor.unsigned(LENGTH_SIZE) || refuse("unwind"));
      if (entry.unsigned(ID_SIZE) === commonId(isForDebugger)) continue;
      const code = object.addressOf(table.relocations.at(entry.at) ?? refuse("unwind"));
      append(sites, code.section, { table, isForDebugger, start, codeStart: code.offset });
    }
  }
  return sites;
}

function entryAt(bytes: Buffer, start: number): Cursor {
  const cursor = new Cursor(bytes, start);
  return cursor.part(cursor.unsigned(LENGTH_SIZE));
}

function readCommon(object: ObjectFile, { bytes, relocations }: Contents, start: number): Common {
  const entry = entryAt(bytes, start);
  entry.skip(ID_SIZE);
  const version = entry.u8();
  const augmentation = entry.text();
  if (!VERSIONS.includes(version) || !AUGMENTATIONS.test(augmentation)) refuse("unwind");
  if (version === VERSION_WITH_SIZES && entry.unsigned(2) !== POINTER_SIZE) refuse("unwind");
  const codeAlignment = entry.uleb();
  if (codeAlignment !== 1) refuse("unwind");
  const dataAlignment = entry.sleb();
  // The register that holds the return address.
  entry.uleb();

  const data = entry.part(augmentation ? entry.uleb() : 0);
  const widthOf = (encoding: number): number => widthOfEncoding(encoding) ?? refuse("unwind");
  if (augmentation.includes("P")) {
    const pointer = data.skip(widthOf(data.u8()));
    const personality = relocations.at(pointer) ?? refuse("exceptions");
    if (!PERSONALITIES.test(object.symbols.name(personality.symbol))) refuse("exceptions");
  }
  const lsdaEncoding = augmentation.includes("L") ? data.u8() : ENCODING.omitted;
  const lsdaWidth = lsdaEncoding === ENCODING.omitted ? undefined : widthOf(lsdaEncoding);
  const addressWidth = augmentation.includes("R") ? widthOf(data.u8()) : POINTER_SIZE;
  if (lsdaWidth && !augmentation.includes("P")) refuse("exceptions");
  const hasAugmentation = augmentation !== "";
  return { addressWidth, lsdaWidth, hasAugmentation, dataAlignment, initialProgram: entry };
}

/** .eh_frame counts back to it from the word itself, and .debug_frame from the start of the section. */
function readCommonPlace(object: ObjectFile, site: FrameSite, entry: Cursor): number {
  const { at } = entry;
  const stored = entry.unsigned(ID_SIZE);
  if (!site.isForDebugger) return at - stored;
  const relocation = site.table.relocations.at(at);
  return relocation ? object.addressOf(relocation).offset : stored;
}

/** The entry must cover just the function. */
export function readFrame(object: ObjectFile, site: FrameSite, { start, end }: Extent): Frame {
  const { relocations, bytes } = site.table;
  const entry = entryAt(bytes, site.start);
  const common = readCommonPlace(object, site, entry);
  const shared = readCommon(object, site.table, common);
  const { addressWidth, lsdaWidth, hasAugmentation } = shared;
  entry.skip(addressWidth);
  const size = entry.unsigned(addressWidth);
  if (site.codeStart !== start || size !== end - start) refuse("unwind");
  const data = entry.part(hasAugmentation ? entry.uleb() : 0);
  if (data.end - data.at !== (lsdaWidth ?? 0)) refuse("unwind");
  if (relocations.within(entry.at, entry.end).length > 0) refuse("unwind");
  const frame: Frame = Object.assign({ common, program: entry }, site, shared);
  if (!lsdaWidth) return frame;
  const { at } = data;
  const lsda = relocations.at(at);
  if (!lsda && data.unsigned(lsdaWidth) !== 0) refuse("exceptions");
  return Object.assign(frame, {
    lsda: { at, width: lsdaWidth, address: lsda && object.addressOf(lsda) },
  });
}
