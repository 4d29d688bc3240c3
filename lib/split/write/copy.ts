// Adds planned copies to an object.

import {
  SHF_ALLOC,
  SHF_LINK_ORDER,
  SHF_WRITE,
  SHT_PROGBITS,
  STB_LOCAL,
  STT_FUNC,
  STT_SECTION,
} from "../../object/elf/constants";
import type { Editor } from "../../object/rewrite/editor";
import type { ObjectFile } from "../../object/rewrite/object";
import type { Reference } from "../../object/rewrite/output";
import { ORIGINAL_SUFFIX } from "../../order/program/names";
import type { Code } from "../analyse/code";
import type { ExceptionTable } from "../analyse/exceptions";
import type { Follower } from "../analyse/references";
import type { Incoming } from "../analyse/survey";
import type { Unwinding } from "../analyse/unwinding";
import { orRefuse } from "../refusal";
import type { Assembly } from "./assemble";
import { writeCode } from "./code";
import type { Described } from "./debug/entries";
import { describeCopies } from "./debug/unit";
import { writeExceptionTable } from "./exceptions";
import { writeFrame } from "./unwind";

/** A linker script that names no function singles out no section of this name. */
export const COPY_PREFIX = ".text.copy.";
const EXCEPTION_TABLE_ALIGNMENT = 4;

export interface PlannedCopy {
  /** The function's names. */
  readonly symbols: readonly number[];
  readonly code: Code;
  readonly followers: readonly Follower[];
  readonly stayers: readonly Incoming[];
  readonly assembly: Assembly;
  readonly unwinding: readonly Unwinding[];
}

/** A global name says more than an alias of the compiler's own. */
function nameOf({ symbols }: ObjectFile, planned: PlannedCopy): string {
  const global = planned.symbols.find((each) => symbols.binding(each) !== STB_LOCAL);
  return symbols.name(global ?? planned.symbols[0]).replace(/@.*/s, "");
}

/** Makes the copy's section, which gets the function's symbols. The original gets a new one. */
function addCopy(editor: Editor, planned: PlannedCopy): number {
  const { elf } = editor.object;
  const { slice, bytes } = planned.code;
  const name = nameOf(editor.object, planned);
  const section = editor.addSection({
    name: COPY_PREFIX + name,
    type: SHT_PROGBITS,
    flags: elf.sectionFlags(slice.section) & ~SHF_LINK_ORDER,
    alignment: elf.sectionAlignment(slice.section),
    companion: slice.section,
  });
  for (const symbol of planned.symbols)
    editor.moves.set(symbol, { section, size: planned.assembly.map.size });
  editor.addSymbol({
    name: name + ORIGINAL_SUFFIX,
    type: STT_FUNC,
    section: slice.section,
    offset: slice.start,
    size: bytes.length,
  });
  return section;
}

/** A reference by a symbol of the function has moved with that, and one by its section has not. */
function redirect(editor: Editor, planned: PlannedCopy, copy: number): void {
  const { object } = editor;
  const { slice } = planned.code;
  for (const { site, target } of planned.followers) {
    const place = planned.assembly.starts.get(target);
    if (place === undefined || object.symbols.type(site.symbol) !== STT_SECTION) continue;
    const addend = site.addend - (slice.start + target) + place;
    object
      .relocationsOf(site.section)
      .retarget(site.entry, { symbol: editor.symbolOf(copy), addend });
  }
  for (const { section, entry, addend } of planned.stayers) {
    const original = { symbol: editor.symbolOf(slice.section), addend: slice.start + addend };
    object.relocationsOf(section).retarget(entry, original);
  }
}

function addExceptionTable(editor: Editor, planned: PlannedCopy, table: ExceptionTable): Reference {
  const section = editor.addSection({
    name: `.gcc_except_table.copy.${nameOf(editor.object, planned)}`,
    type: SHT_PROGBITS,
    // Absolute addresses of types may need the loader to write there.
    flags: (editor.object.elf.sectionFlags(table.contents.index) & SHF_WRITE) | SHF_ALLOC,
    alignment: EXCEPTION_TABLE_ALIGNMENT,
    companion: planned.code.slice.section,
  });
  writeExceptionTable(editor.tailOf(section), table, planned.assembly.map, planned.assembly.pads);
  return { symbol: editor.symbolOf(section), addend: 0 };
}

function fill(editor: Editor, planned: PlannedCopy, copy: number): void {
  const { code, assembly, unwinding } = planned;
  const original = editor.symbolOf(code.slice.section);
  writeCode(editor.tailOf(copy), code, assembly, original);
  for (const { frame, rows, exceptions } of unwinding) {
    const lsda = exceptions && addExceptionTable(editor, planned, exceptions);
    const start = { symbol: editor.symbolOf(copy), addend: 0 };
    writeFrame(editor, frame, rows, assembly.map, { code: start, lsda });
  }
}

/** Returns each copy's section. Refuses only if the debug information is not understood. */
export function writeCopies(editor: Editor, all: readonly PlannedCopy[]): number[] {
  const described: Described[] = [];
  for (const planned of all) {
    const copy = addCopy(editor, planned);
    redirect(editor, planned, copy);
    described.push({ original: planned.code.slice, copy, map: planned.assembly.map });
  }
  // A copy repeats its original's relocations, so it is filled once all of those are redirected.
  for (const [at, planned] of all.entries()) fill(editor, planned, described[at].copy);
  orRefuse("debug", () => describeCopies(editor, described));
  return described.map(({ copy }) => copy);
}
