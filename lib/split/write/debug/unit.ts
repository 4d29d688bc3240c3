// Describes the copies to debuggers, in a compile unit of their own that follows the object's. Nothing
// that is there changes, so it all stays true of the originals.

import { TAG } from "../../../object/dwarf/constants";
import { type LineTable, type Row, readLines, writeSequence } from "../../../object/dwarf/lines";
import { stretchesOf } from "../../../object/dwarf/lists";
import { COMPILE_UNIT, type Entry, readUnits, type Unit } from "../../../object/dwarf/units";
import { SHT_PROGBITS } from "../../../object/elf/constants";
import type { Editor } from "../../../object/rewrite/editor";
import { Output, type Reference } from "../../../object/rewrite/output";
import {
  FIELD_SIZE,
  POINTER_SIZE,
  writePointer,
  writeSectionOffset,
} from "../../../object/x86/relocations";
import { groupBy } from "../../../support/collections";
import { type Described, EntryWriter } from "./entries";
import { rowsOfCopy } from "./lines";

const ADDRESS_RANGES_VERSION = 2;
/** x86-64 has no segments. */
const SEGMENT_SIZE = 0;

/** The rows of a function's original, counted from its start. */
function rowsOf(table: LineTable | undefined, { original }: Described): Row[] {
  const { section, start, end } = original;
  const own = (table?.rows.get(section) ?? []).filter(({ at }) => at >= start && at <= end);
  return own.map((row) => ({ ...row, at: row.at - start }));
}

function endOf(editor: Editor, section: number): Reference {
  return { symbol: editor.symbolOf(section), addend: editor.sizeOf(section) };
}

/** The new table has the old one's header, and so its files under the same numbers. */
function writeLines(editor: Editor, table: LineTable, all: readonly Described[]): Reference {
  const { contents, header } = table;
  const start = endOf(editor, contents.index);
  const out = editor.tailOf(contents.index);
  out.sized(() => {
    out.copy(
      contents.bytes,
      header.start,
      header.end,
      contents.relocations.within(header.start, header.end),
    );
    for (const described of all) {
      const { copy, map } = described;
      const rows = rowsOfCopy(rowsOf(table, described), map);
      if (rows.length > 0)
        writeSequence(out, table, { symbol: editor.symbolOf(copy), addend: 0 }, rows, map.size);
    }
  });
  return start;
}

/** Where an object has this index of addresses, tools trust it to be whole. */
function writeAddressRanges(editor: Editor, unit: Reference, all: readonly Described[]): void {
  if (editor.object.sectionsNamed(".debug_aranges").length === 0) return;
  const out = editor.tailOf(editor.debugSection(".debug_aranges", SHT_PROGBITS));
  out.sized(() => {
    writeSectionOffset(out.number(ADDRESS_RANGES_VERSION, 2), unit);
    // Padding brings the pairs of address and length to a multiple of their size.
    out.u8(POINTER_SIZE, SEGMENT_SIZE).number(0, FIELD_SIZE);
    for (const { copy, map } of all)
      writePointer(out, { symbol: editor.symbolOf(copy), addend: 0 }).number(
        map.size,
        POINTER_SIZE,
      );
    out.number(0, POINTER_SIZE).number(0, POINTER_SIZE);
  });
}

function describeUnit(
  editor: Editor,
  unit: Unit,
  copies: readonly Described[],
  bySection: ReadonlyMap<number, readonly Described[]>,
): void {
  const lines = readLines(unit, (section) => bySection.has(section));
  const originalsOf = (entry: Entry): Described[] =>
    (stretchesOf(unit, entry) ?? []).flatMap(({ section, start }) =>
      (bySection.get(section) ?? []).filter(
        ({ original }) => start >= original.start && start < original.end,
      ),
    );
  const functions = unit.find(TAG.subprogram, (entry) => originalsOf(entry).length > 0);
  const named = new Set(functions.map(({ entry }) => originalsOf(entry)[0]));
  const all = copies.filter((each) => named.has(each) || rowsOf(lines, each).length > 0);
  if (all.length === 0) return;

  const abbreviations = editor.debugSection(".debug_abbrev", SHT_PROGBITS);
  const out = new Output();
  const entries = new EntryWriter(
    editor,
    unit,
    out,
    functions.map(({ entry }) => entry),
  );
  out.sized(() => {
    out.number(unit.version, 2);
    if (unit.version >= 5) out.u8(COMPILE_UNIT, POINTER_SIZE);
    writeSectionOffset(out, endOf(editor, abbreviations));
    if (unit.version < 5) out.u8(POINTER_SIZE);
    entries.writeRoot(all, lines && writeLines(editor, lines, all));
    for (const { entry, depth } of functions)
      entries.writeFunction(entry, originalsOf(entry)[0], depth > 1);
    entries.finish();
  });
  writeAddressRanges(editor, endOf(editor, unit.info.index), all);
  editor.tailOf(abbreviations).append(entries.abbreviations);
  editor.tailOf(unit.info.index).append(out);
}

/** Throws a BadTable error, with the editor spoilt, if the debug information is not understood. */
export function describeCopies(editor: Editor, copies: readonly Described[]): void {
  const bySection = groupBy(copies, ({ original }) => original.section);
  for (const unit of readUnits(editor.object)) describeUnit(editor, unit, copies, bySection);
}
