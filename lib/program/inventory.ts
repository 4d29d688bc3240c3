// Reads an object's code sections, and finds the functions in them through its symbol table.

import {
  SHF_EXECINSTR,
  SHF_GROUP,
  STB_LOCAL,
  STT_FILE,
  STT_FUNC,
  STT_GNU_IFUNC,
  STT_NOTYPE,
} from "../elf/constants";
import type { ElfFile } from "../elf/file";
import type { SymbolTable } from "../elf/symbols";
import {
  type CodeObject,
  type Definition,
  newSection,
  PREFIXES,
  type Prefix,
  type Program,
  type Reference,
  type Section,
} from "./program";

/** The input sections that linkers put in .text. */
const TEXT_NAMES = [".text.", ".text\0", ".gnu.linkonce.t.", ".stub\0"];
// Like gold, takes .text.hotel for hot.
const PREFIXED_NAMES = PREFIXES.slice(0, -1).map((prefix) => `.text.${prefix}`);

function prefixOf(elf: ElfFile, index: number): Prefix {
  for (let at = 0; at < PREFIXED_NAMES.length; at++) {
    if (elf.sectionNameStartsWith(index, PREFIXED_NAMES[at])) return PREFIXES[at];
  }
  return "";
}

/** An object while it is being read. Its tables are large, so nothing keeps this afterwards. */
export class Inventory {
  /** By section index; only code. */
  readonly sections: (Section | undefined)[];
  readonly symbols: SymbolTable | undefined;
  /** By symbol index; only functions. */
  private readonly definitions: (Definition | undefined)[];
  private readonly globalNames: (string | undefined)[] = [];

  constructor(
    program: Program,
    readonly object: CodeObject,
    readonly elf: ElfFile,
  ) {
    this.sections = new Array(elf.sectionCount);
    for (let index = 1; index < elf.sectionCount; index++) this.addSection(index);
    this.symbols = elf.symbols();
    this.definitions = new Array(this.symbols?.count ?? 0);
    if (this.symbols) this.addFunctions(program, this.symbols);
  }

  /** What a symbol means: a global name, or a function here. Undefined for this object's data. */
  referenceTo(symbol: number, addend = 0): Reference | undefined {
    const { symbols } = this;
    if (!symbols) return undefined;
    if (symbols.binding(symbol) !== STB_LOCAL) {
      this.globalNames[symbol] ??= this.definitions[symbol]?.name ?? symbols.name(symbol);
      return this.globalNames[symbol];
    }
    // Assemblers refer to a static function by its section and an offset.
    const functions = this.sections[symbols.section(symbol)]?.functions;
    const offset = symbols.value(symbol) + addend;
    return (
      this.definitions[symbol] ??
      functions?.find((each) => each.offset === offset) ??
      functions?.[0]
    );
  }

  private addSection(index: number): void {
    const { elf, object } = this;
    const flags = elf.sectionFlags(index);
    if (!(flags & SHF_EXECINSTR)) return;
    this.sections[index] = newSection({
      object,
      index,
      size: elf.sectionSize(index),
      alignment: elf.sectionAlignment(index),
      prefix: prefixOf(elf, index),
      isMovable: TEXT_NAMES.some((name) => elf.sectionNameStartsWith(index, name)),
      isComdat: (flags & SHF_GROUP) !== 0 || elf.sectionNameStartsWith(index, ".gnu.linkonce."),
    });
  }

  private addFunctions(program: Program, symbols: SymbolTable): void {
    let file = "";
    for (let index = 1; index < symbols.count; index++) {
      const type = symbols.type(index);
      const binding = symbols.binding(index);
      if (type === STT_FILE) file = symbols.name(index);
      // Hand-written assembly often leaves its entry points without a type.
      const isEntryPoint = type === STT_NOTYPE && binding !== STB_LOCAL;
      if (type !== STT_FUNC && type !== STT_GNU_IFUNC && !isEntryPoint) continue;
      const section = this.sections[symbols.section(index)];
      if (!section) continue;
      const [offset, size] = [symbols.value(index), symbols.size(index)];
      const definition = { name: symbols.name(index), section, offset, size, binding, file };
      this.definitions[index] = definition;
      program.define(definition);
    }
  }
}
