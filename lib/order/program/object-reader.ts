// Reads an object's code sections, and finds the functions in them through its symbol table.

import { isBookkeeping } from "../../object/elf/code-symbols";
import {
  SHF_EXECINSTR,
  SHF_GROUP,
  SHT_PROGBITS,
  STB_LOCAL,
  STT_FILE,
  STT_FUNC,
  STT_GNU_IFUNC,
  STT_NOTYPE,
  STT_OBJECT,
} from "../../object/elf/constants";
import type { ElfFile } from "../../object/elf/file";
import type { SymbolTable } from "../../object/elf/symbols";
import { boundaryOf } from "./boundary-names";
import {
  type CodeObject,
  LONGEST_STUB,
  type Mark,
  MEMBER_PREFIX,
  PREFIXES,
  type Prefix,
  type Reference,
  type Referent,
  type Section,
} from "./code";
import { findJoined } from "./joined";
import { mayHaveRustHash } from "./names";
import type { Program } from "./program";

// Like gold, takes .text.hotel for hot.
const PREFIXED_NAMES = PREFIXES.slice(0, -1).map((prefix) => `.text.${prefix}`);
/** What compilers used before COMDAT groups. */
const LINK_ONCE = ".gnu.linkonce.t.";

/** Undefined for a section that holds no ordinary code. */
function prefixOf(elf: ElfFile, index: number): Prefix | undefined {
  if (elf.sectionNameStartsWith(index, ".text._")) return "";
  const is = (name: string): boolean => elf.sectionNameStartsWith(index, name);
  if (is(".text.")) return PREFIXES[PREFIXED_NAMES.findIndex(is)] ?? "";
  return is(".text\0") || is(LINK_ONCE) || is(".stub\0") || isLarge(elf, index) ? "" : undefined;
}

export function isLarge(elf: ElfFile, index: number): boolean {
  return (
    elf.sectionNameStartsWith(index, ".ltext.") || elf.sectionNameStartsWith(index, ".ltext\0")
  );
}

/** An object while it is being read. Its tables are large, so nothing keeps this afterwards. */
export class ObjectReader {
  /** By section index; only code. */
  readonly sections: (Section | undefined)[];
  readonly symbols: SymbolTable | undefined;
  /** By symbol index. */
  private readonly referents: (Referent | undefined)[];

  constructor(
    readonly program: Program,
    readonly object: CodeObject,
    readonly elf: ElfFile,
  ) {
    this.sections = new Array(elf.sectionCount);
    this.addSections();
    this.symbols = elf.symbols();
    this.referents = new Array(this.symbols?.count ?? 0);
    if (this.symbols) this.addFunctions(this.symbols);
    object.joined = findJoined(elf, object.sections);
  }

  /** What a symbol means to the linker. Undefined for this object's own data. */
  referentOf(symbol: number): Referent | undefined {
    const { symbols } = this;
    const known = this.referents[symbol];
    if (known !== undefined || !symbols) return known;
    // Assemblers refer to a static function by its section.
    this.referents[symbol] =
      symbols.binding(symbol) === STB_LOCAL
        ? this.sections[symbols.section(symbol)]?.lastFunction
        : this.program.names.ofBytes(symbols.names.view, symbols.nameOffset(symbol));
    return this.referents[symbol];
  }

  /** Like `referentOf`, with the name at hand. */
  referenceTo(symbol: number): Reference | undefined {
    const referent = this.referentOf(symbol);
    if (typeof referent === "number") return this.symbols?.name(symbol);
    if (referent) referent.knownName ??= this.symbols?.name(referent.symbol);
    return referent;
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
        isLarge: prefix !== undefined && isLarge(elf, index),
        isComdat: (flags & SHF_GROUP) !== 0 || elf.sectionNameStartsWith(index, LINK_ONCE),
        lastFunction: undefined,
        knownName: undefined,
        referents: undefined,
        shape: 0,
      });
    }
  }

  private addFunctions(symbols: SymbolTable): void {
    const { program } = this;
    const { names } = program;
    const { view } = symbols.names;
    let file = "";
    const imports: number[] = [];
    this.object.imports = imports;
    for (let symbol = 1; symbol < symbols.count; symbol++) {
      const type = symbols.type(symbol);
      const binding = symbols.binding(symbol);
      if (type === STT_FILE) file = symbols.name(symbol);
      if (symbols.isUndefined(symbol)) {
        const at = symbols.nameOffset(symbol);
        if (!symbols.names.startsWith(at, MEMBER_PREFIX)) imports.push(names.ofBytes(view, at));
        continue;
      }
      const isTyped = type === STT_FUNC || type === STT_GNU_IFUNC;
      // Assembly often leaves its symbols without a type, and so does clang for parts of functions.
      if (!isTyped && type !== STT_NOTYPE && type !== STT_OBJECT) continue;
      const section = this.sections[symbols.section(symbol)];
      if (!section || (!isTyped && isBookkeeping(symbols.name(symbol)))) continue;
      const offset = symbols.value(symbol);
      const size = symbols.size(symbol);
      if (section.isMovable && (!isTyped || (size <= LONGEST_STUB && !section.isComdat))) {
        const kind = isTyped ? "stub" : offset >= section.size ? "bare" : "label";
        this.addMark(symbols, { section, symbol, kind, size, isLocal: binding === STB_LOCAL });
      }
      if (type === STT_OBJECT) continue;
      const start = symbols.nameOffset(symbol);
      const nameId = names.ofBytes(view, start);
      const isDecorated = names.hasSuffix || mayHaveRustHash(view, start, names.length);
      const definition = program.define({
        nameId,
        symbol,
        section,
        offset,
        size,
        binding,
        isTyped,
        file,
        knownName: isDecorated ? symbols.name(symbol) : undefined,
        previousInSection: undefined,
        previousOfName: undefined,
      });
      this.referents[symbol] = binding === STB_LOCAL ? definition : nameId;
    }
  }

  private addMark(symbols: SymbolTable, mark: Omit<Mark, "name">): void {
    // Most short functions are C++ methods, and their names need not even be read.
    if (
      mark.kind === "stub" &&
      symbols.names.startsWith(symbols.nameOffset(mark.symbol), MEMBER_PREFIX)
    )
      return;
    const name = symbols.name(mark.symbol);
    if (mark.kind === "bare" || boundaryOf(name)) this.object.marks.push({ ...mark, name });
  }
}
