import { SHF_EXECINSTR, STB_LOCAL, STT_FILE, STT_FUNC, STT_GNU_IFUNC } from "./constants";
import type { ElfFile } from "./file";

export interface FunctionSymbol {
  readonly name: string;
  /** The address in a linked binary; the offset within its section in an object. */
  readonly address: number;
  readonly size: number;
  readonly section: number;
  readonly binding: number;
  /** The source file of a static function, as the symbol table names it; otherwise "". */
  readonly file: string;
}

/** The functions that a file defines, aliases included, in the symbol table's order. */
export function functionSymbols(elf: ElfFile): FunctionSymbol[] {
  const symbols = elf.symbols();
  const functions: FunctionSymbol[] = [];
  let file = "";
  for (let index = 1; symbols && index < symbols.count; index++) {
    const type = symbols.type(index);
    if (type === STT_FILE) file = symbols.name(index);
    if (type !== STT_FUNC && type !== STT_GNU_IFUNC) continue;
    const section = symbols.section(index);
    if (section === 0 || !(elf.sectionFlags(section) & SHF_EXECINSTR)) continue;
    const binding = symbols.binding(index);
    functions.push({
      name: symbols.name(index),
      address: symbols.value(index),
      size: symbols.size(index),
      section,
      binding,
      // A linker turns hidden symbols into local ones, and lists them after the last file's own.
      file: binding === STB_LOCAL && symbols.isDefaultVisibility(index) ? file : "",
    });
  }
  return functions;
}
