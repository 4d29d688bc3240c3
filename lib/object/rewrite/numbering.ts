// ELF wants the local symbols first, so the new ones go in after those, and the globals move up. Every
// table that numbers symbols must follow: relocations, groups, and two of LLVM's.

import { viewOf } from "../../support/bytes";
import {
  SHT_GROUP,
  SHT_LLVM_ADDRSIG,
  SHT_LLVM_CALL_GRAPH_PROFILE_V0,
  SHT_REL,
  SHT_RELA,
  SHT_SYMTAB,
} from "../elf/constants";
import { BadTable, Cursor } from "../elf/cursor";
import { type Field, X86_64_RECORDS } from "../elf/records";
import type { Editor } from "./editor";
import { Output } from "./output";
import type { SectionTable } from "./section-table";

const { rel, rela, callGraphEdge } = X86_64_RECORDS;

export class Numbering {
  /** The index of the section. */
  readonly symbolTable: number;
  /** In the object as it was. */
  readonly firstGlobal: number;
  private readonly ownCount: number;
  private readonly addedCount: number;

  constructor({ object, symbols }: Editor) {
    this.symbolTable = object.elf.sectionTypes.indexOf(SHT_SYMTAB);
    this.firstGlobal = object.elf.sectionInfo(this.symbolTable);
    this.ownCount = object.symbols.count;
    this.addedCount = symbols.length;
  }

  /** From a symbol's number in the editor to its number in the file. */
  of(symbol: number): number {
    const isAdded = symbol >= this.ownCount;
    if (isAdded) return this.firstGlobal + (symbol - this.ownCount);
    return symbol < this.firstGlobal ? symbol : symbol + this.addedCount;
  }
}

/** Changes one field of each record, where it is. */
function renumberField(table: Buffer, size: number, field: Field, numbering: Numbering): void {
  const view = viewOf(table);
  const last = table.length - size;
  for (let record = 0; record <= last; record += size) {
    const symbol = field.read(view, record);
    if (symbol >= numbering.firstGlobal) field.write(view, record, numbering.of(symbol));
  }
}

/**
 * lld folds no section that has a symbol in this list, since the program may compare its address.
 * Where a function has moved to another section, it is that one which must not be folded.
 */
function significantSymbols(list: Buffer, { object, moves }: Editor, numbering: Numbering): Buffer {
  const { symbols } = object;
  const movedOutOf = new Map([...moves.keys()].map((each) => [symbols.section(each), each]));
  const renumbered = new Output();
  const cursor = new Cursor(list);
  while (!cursor.isDone) {
    const listed = cursor.uleb();
    if (listed >= symbols.count) throw new BadTable("no such symbol");
    const moved = moves.has(listed) ? listed : movedOutOf.get(symbols.section(listed));
    renumbered.uleb(numbering.of(moved ?? listed));
  }
  return renumbered.bytes;
}

/** Renumbers the symbols in the tables that the object came with. */
export function renumberTables(editor: Editor, numbering: Numbering, sections: SectionTable): void {
  const { elf } = editor.object;
  for (let index = 1; index < elf.sectionCount; index++) {
    switch (elf.sectionTypes[index]) {
      case SHT_RELA:
        renumberField(elf.sectionContents(index), rela.size, rela.fields.symbol, numbering);
        break;
      case SHT_REL:
        renumberField(elf.sectionContents(index), rel.size, rel.fields.symbol, numbering);
        break;
      case SHT_GROUP:
        // The symbol that names the group.
        sections.change(index, { info: numbering.of(elf.sectionInfo(index)) });
        break;
      case SHT_LLVM_CALL_GRAPH_PROFILE_V0:
        for (const end of [callGraphEdge.fields.from, callGraphEdge.fields.to])
          renumberField(elf.sectionContents(index), callGraphEdge.size, end, numbering);
        break;
      case SHT_LLVM_ADDRSIG: {
        // A tool that does not know this table, such as `ld -r`, leaves it stale and without a link.
        const isStale = elf.sectionLink(index) === 0;
        if (isStale) break;
        const list = significantSymbols(elf.sectionContents(index), editor, numbering);
        sections.replaceContents(index, [list]);
        break;
      }
    }
  }
}
