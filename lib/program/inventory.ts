// Reads an object's code sections, and finds the functions in them through its symbol table.

import {
  SHF_EXECINSTR,
  SHF_GROUP,
  SHT_PROGBITS,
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
  PREFIXES,
  type Prefix,
  type Reference,
  type Section,
  type Target,
} from "./code";
import { mayHaveRustHash } from "./names";
import type { Program } from "./program";

// Like gold, takes .text.hotel for hot.
const PREFIXED_NAMES = PREFIXES.slice(0, -1).map((prefix) => `.text.${prefix}`);
/** What compilers used before COMDAT groups. */
const LINK_ONCE = ".gnu.linkonce.t.";

/** Undefined for a section that linkers do not put in .text. */
function prefixOf(elf: ElfFile, index: number): Prefix | undefined {
  if (elf.sectionNameStartsWith(index, ".text._")) return "";
  const is = (name: string): boolean => elf.sectionNameStartsWith(index, name);
  if (is(".text.")) return PREFIXES[PREFIXED_NAMES.findIndex(is)] ?? "";
  return is(".text\0") || is(LINK_ONCE) || is(".stub\0") ? "" : undefined;
}

/** An object while it is being read. Its tables are large, so nothing keeps this afterwards. */
export class Inventory {
  /** By section index; only code. */
  readonly sections: (Section | undefined)[];
  readonly symbols: SymbolTable | undefined;
  readonly functions: Definition[] = [];
  /** By symbol index. */
  private readonly targets: (Target | undefined)[];

  constructor(
    readonly program: Program,
    readonly object: CodeObject,
    readonly elf: ElfFile,
  ) {
    this.sections = new Array(elf.sectionCount);
    this.addSections();
    this.symbols = elf.symbols();
    this.targets = new Array(this.symbols?.count ?? 0);
    if (this.symbols) this.addFunctions(this.symbols);
  }

  /** What a symbol means to the linker. Undefined for this object's own data. */
  targetOf(symbol: number): Target | undefined {
    const { symbols } = this;
    const known = this.targets[symbol];
    if (known !== undefined || !symbols) return known;
    // Assemblers refer to a static function by its section.
    this.targets[symbol] =
      symbols.binding(symbol) === STB_LOCAL
        ? this.sections[symbols.section(symbol)]?.lastFunction
        : this.program.names.ofBytes(symbols.names.view, symbols.nameOffset(symbol));
    return this.targets[symbol];
  }

  /** Like `targetOf`, with the name at hand. */
  referenceTo(symbol: number): Reference | undefined {
    const target = this.targetOf(symbol);
    if (typeof target === "number") return this.symbols?.name(symbol);
    if (target) target.knownName ??= this.symbols?.name(target.symbol);
    return target;
  }

  private addSections(): void {
    const { elf, object, program } = this;
    for (let index = 1; index < elf.sectionCount; index++) {
      if (elf.sectionTypes[index] !== SHT_PROGBITS) continue;
      const flags = elf.sectionFlags(index);
      if (!(flags & SHF_EXECINSTR)) continue;
      const prefix = prefixOf(elf, index);
      this.sections[index] = program.addSection({
        id: program.sectionCount,
        object,
        index,
        size: elf.sectionSize(index),
        alignment: elf.sectionAlignment(index),
        prefix: prefix ?? "",
        isMovable: prefix !== undefined,
        isComdat: (flags & SHF_GROUP) !== 0 || elf.sectionNameStartsWith(index, LINK_ONCE),
        lastFunction: undefined,
        knownName: undefined,
        targets: undefined,
        shape: 0,
      });
    }
  }

  private addFunctions(symbols: SymbolTable): void {
    const { program } = this;
    const { names } = program;
    const { view } = symbols.names;
    let file = "";
    for (let symbol = 1; symbol < symbols.count; symbol++) {
      const type = symbols.type(symbol);
      const binding = symbols.binding(symbol);
      if (type === STT_FILE) file = symbols.name(symbol);
      // Hand-written assembly often leaves its entry points without a type.
      const isEntryPoint = type === STT_NOTYPE && binding !== STB_LOCAL;
      if (type !== STT_FUNC && type !== STT_GNU_IFUNC && !isEntryPoint) continue;
      const section = this.sections[symbols.section(symbol)];
      if (!section) continue;
      const start = symbols.nameOffset(symbol);
      const nameId = names.ofBytes(view, start);
      const isDecorated = names.hasSuffix || mayHaveRustHash(view, start, names.length);
      const definition = program.define({
        nameId,
        symbol,
        section,
        offset: symbols.value(symbol),
        size: symbols.size(symbol),
        binding,
        file,
        knownName: isDecorated ? symbols.name(symbol) : undefined,
        previousInSection: undefined,
        previousOfName: undefined,
      });
      this.functions.push(definition);
      this.targets[symbol] = binding === STB_LOCAL ? definition : nameId;
    }
  }
}
