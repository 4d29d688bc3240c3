// Describes the copies to debuggers, in a compile unit of their own that follows the object's. Nothing
// that is there changes, so it all stays true of the originals.

import { TAG } from "../../../object/dwarf/constants";
import { type LineTable, readLines, writeSequence } from "../../../object/dwarf/lines";
import { stretchesOf } from "../../../object/dwarf/lists";
import { readUnits, type Unit } from "../../../object/dwarf/units";
import { SHT_PROGBITS } from "../../../object/elf/constants";
import type { Editor } from "../../../object/rewrite/editor";
import { Output, type Reference } from "../../../object/rewrite/output";
import { R_32, R_64 } from "../../../object/x86/relocations";
import { type Described, EntryWriter } from "./entries";
import { rowsOfCopy } from "./lines";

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
    for (const { original, copy, map } of all) {
      const rows = rowsOfCopy(table.rows.get(original) ?? [], map);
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
    out.number(2, 2).relocated(R_32, unit, 4).u8(8, 0).number(0, 4);
    for (const { copy, map } of all)
      out.relocated(R_64, { symbol: editor.symbolOf(copy), addend: 0 }, 8).number(map.size, 8);
    out.number(0, 8).number(0, 8);
  });
}

function describeUnit(
  editor: Editor,
  unit: Unit,
  byOriginal: ReadonlyMap<number, Described>,
): void {
  const lines = readLines(unit, (section) => byOriginal.has(section));
  const originalsOf = (entry: Parameters<typeof stretchesOf>[1]): Described[] =>
    (stretchesOf(unit, entry) ?? []).flatMap(({ section }) => byOriginal.get(section) ?? []);
  const functions = unit.find(TAG.subprogram, (entry) => originalsOf(entry).length > 0);
  const named = new Set(functions.map(({ entry }) => originalsOf(entry)[0]));
  const all = [...byOriginal.values()].filter(
    (each) => named.has(each) || lines?.rows.has(each.original),
  );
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
    if (unit.version >= 5) out.u8(1, 8);
    out.relocated(R_32, endOf(editor, abbreviations), 4);
    if (unit.version < 5) out.u8(8);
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
  const byOriginal = new Map(copies.map((each) => [each.original, each]));
  for (const unit of readUnits(editor.object)) describeUnit(editor, unit, byOriginal);
}
