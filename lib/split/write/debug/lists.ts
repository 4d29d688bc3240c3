// Writes the range and location lists of the unit that describes the copies.

import { isPortable } from "../../../object/dwarf/expressions";
import type { Stretch } from "../../../object/dwarf/lists";
import { SHT_PROGBITS } from "../../../object/elf/constants";
import { Cursor } from "../../../object/elf/cursor";
import type { Editor } from "../../../object/rewrite/editor";
import { Output, type Reference } from "../../../object/rewrite/output";
import { FIELD_SIZE, POINTER_SIZE, writePointer } from "../../../object/x86/relocations";

/** The kinds of entries in DWARF 5. DWARF 4 marks a base by an address of all ones. */
const [END, OFFSETS] = [0, 4];
const [RANGE_BASE, LOCATION_BASE] = [5, 6];

/** One of the two kinds, in a section's tail. */
export class ListWriter {
  private readonly out = new Output();
  private section: number | undefined;

  constructor(
    private readonly editor: Editor,
    private readonly version: number,
    private readonly hasExpressions: boolean,
  ) {}

  /** The stretches are of copies. Returns what points to the list. */
  add(stretches: readonly Stretch[]): Reference {
    const { editor, out, version, hasExpressions } = this;
    const names =
      version >= 5 ? [".debug_rnglists", ".debug_loclists"] : [".debug_ranges", ".debug_loc"];
    this.section ??= editor.debugSection(names[hasExpressions ? 1 : 0], SHT_PROGBITS);
    // A header: the length, the version, the size of an address, and no table of offsets.
    if (version >= 5 && out.length === 0)
      out.number(0, FIELD_SIZE).number(version, 2).u8(POINTER_SIZE, 0).number(0, FIELD_SIZE);
    const reference = {
      symbol: editor.symbolOf(this.section),
      addend: editor.sizeOf(this.section) + out.length,
    };
    let base = -1;
    for (const { section, start, end, expression } of stretches) {
      if (
        expression &&
        !isPortable(new Cursor(expression.contents.bytes, expression.start, expression.end))
      )
        continue;
      if (section !== base) {
        if (version >= 5) out.u8(hasExpressions ? LOCATION_BASE : RANGE_BASE);
        else out.number(-1, POINTER_SIZE);
        writePointer(out, { symbol: editor.symbolOf(section), addend: 0 });
        base = section;
      }
      if (version >= 5) out.u8(OFFSETS).uleb(start).uleb(end);
      else out.number(start, POINTER_SIZE).number(end, POINTER_SIZE);
      if (!expression) continue;
      const { bytes, relocations } = expression.contents;
      if (version >= 5) out.uleb(expression.end - expression.start);
      else out.number(expression.end - expression.start, 2);
      out.copy(
        bytes,
        expression.start,
        expression.end,
        relocations.within(expression.start, expression.end),
      );
    }
    if (version >= 5) out.u8(END);
    else out.number(0, POINTER_SIZE).number(0, POINTER_SIZE);
    return reference;
  }

  finish(): void {
    if (this.section === undefined) return;
    if (this.version >= 5) this.out.patch(0, this.out.length - FIELD_SIZE, FIELD_SIZE);
    this.editor.tailOf(this.section).append(this.out);
  }
}
