// Finds and reads the unwind entries of some code, with their exception tables. This is a second reading
// of both formats, on purpose: it shares nothing with the writer's, not even their numbers.

import { Cursor } from "../../object/elf/cursor";
import type { Contents, Extent, ObjectFile } from "../../object/rewrite/object";
import { append } from "../../support/collections";
import { demand } from "./fault";
import { type Landings, NO_LANDINGS, type PadOf, readLandings } from "./landings";
import type { Lookup } from "./lookup";
import { demandUnrelocated, NATIVE, OMITTED, readNumber, readPointer } from "./pointers";
import { NO_BASE, type Rows, runPrograms } from "./rows";

export type Tables = Rows & Landings;

/** Of an entry's length, and of the word that follows it. */
const WORD = 4;
/** That word in a common entry. */
const [EH_COMMON, DEBUG_COMMON] = [0, 0xffffffff];
/** From this version on, a common entry has two bytes of sizes. */
const WITH_SIZES = 4;

interface Description {
  readonly table: Contents;
  /** From its first address on. */
  readonly entry: Cursor;
  readonly common: number;
}

interface Common {
  readonly hasAugmentation: boolean;
  readonly addressEncoding: number;
  readonly lsdaEncoding: number;
  readonly dataAlignment: number;
  readonly program: Cursor;
}

function readCommon({ table, common }: Description): Common {
  const outer = new Cursor(table.bytes, common);
  const program = outer.part(outer.unsigned(WORD));
  program.skip(WORD);
  const version = program.u8();
  const letters = program.text();
  if (version === WITH_SIZES) program.skip(2);
  demand(program.uleb() === 1, "unwind rows are not counted in bytes");
  const dataAlignment = program.sleb();
  // The register that holds the return address.
  program.uleb();
  const data = program.part(letters ? program.uleb() : 0);
  const encodings: Record<string, number> = { R: NATIVE, L: OMITTED };
  for (const letter of letters.slice(1)) {
    encodings[letter] = data.u8();
    if (letter === "P") readNumber(data, encodings.P);
  }
  const hasAugmentation = letters !== "";
  return {
    hasAugmentation,
    addressEncoding: encodings.R,
    lsdaEncoding: encodings.L,
    dataAlignment,
    program,
  };
}

export class TableReader {
  /** By the section of the code that they describe. */
  private readonly descriptions = new Map<number, Description[]>();

  constructor(private readonly object: ObjectFile) {
    for (let index = 1; index < object.elf.sectionCount; index++) {
      const isEh = object.elf.sectionNameStartsWith(index, ".eh_frame\0");
      if (!isEh && !object.elf.sectionNameStartsWith(index, ".debug_frame\0")) continue;
      const table = object.contents(index);
      for (const all = new Cursor(table.bytes); !all.isDone; ) {
        const entry = all.part(all.unsigned(WORD));
        const { at } = entry;
        const id = entry.unsigned(WORD);
        const begin = table.relocations.at(entry.at);
        if (id === (isEh ? EH_COMMON : DEBUG_COMMON) || !begin) continue;
        const common = isEh ? at - id : (table.relocations.at(at)?.addend ?? id);
        append(this.descriptions, object.addressOf(begin).section, { table, entry, common });
      }
    }
  }

  of(code: Extent, padOf: PadOf): Tables {
    const all = (this.descriptions.get(code.section) ?? []).map((each) =>
      this.read(each, code, padOf),
    );
    if (all.length === 1) return all[0];
    const joined =
      (kind: "unwinding" | "landing"): Lookup =>
      (offset) =>
        all.map((each) => each[kind](offset)).join("|");
    const { padAt, pads } = all.find((each) => each.pads.length > 0) ?? NO_LANDINGS;
    const baseAt = all[0]?.baseAt ?? (() => NO_BASE);
    return { unwinding: joined("unwinding"), landing: joined("landing"), baseAt, padAt, pads };
  }

  private read(description: Description, { start, end }: Extent, padOf: PadOf): Tables {
    const { object } = this;
    const { table, common } = description;
    const { hasAugmentation, addressEncoding, lsdaEncoding, dataAlignment, program } =
      readCommon(description);
    const entry = new Cursor(table.bytes, description.entry.at, description.entry.end);
    const begin = readPointer(object, table, entry, addressEncoding);
    const afterBegin = entry.at;
    const size = readNumber(entry, addressEncoding);
    demand(begin?.offset === start && size === end - start, "the unwind entry has other bounds");
    const own = entry.part(hasAugmentation ? entry.uleb() : 0);
    demandUnrelocated(table, afterBegin, own.at);
    demandUnrelocated(table, entry.at, entry.end);
    const lsda =
      lsdaEncoding === OMITTED ? undefined : readPointer(object, table, own, lsdaEncoding);
    const prefix = `${table.index} ${common}`;
    const { unwinding, baseAt } = runPrograms(program, entry, dataAlignment, prefix);
    const { landing, padAt, pads } = lsda ? readLandings(object, lsda, padOf) : NO_LANDINGS;
    return { unwinding, baseAt, landing, padAt, pads };
  }
}
