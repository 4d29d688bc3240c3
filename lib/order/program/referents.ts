// What a section's relocations say: which code it can reach, and whether it could fold into another.

import { SHF_MERGE, SHF_STRINGS, STT_SECTION } from "../../object/elf/constants";
import { forEachRelocation, relocationSections } from "../../object/elf/relocations";
import type { Referent, Section } from "./code";
import { hashBytes, mix } from "./hash";
import type { ObjectReader } from "./object-reader";

export class ReferentReader {
  private readonly relocatedBy: Uint32Array;
  private readonly constants = new Map<number, Buffer>();
  /** By symbol: the last section that was seen to use it. */
  private readonly lastUser: Uint32Array;

  constructor(private readonly reader: ObjectReader) {
    this.relocatedBy = relocationSections(reader.elf);
    this.lastUser = new Uint32Array(reader.symbols?.count ?? 0);
  }

  /** Sets `referents`, with each once. */
  readReferents(section: Section): void {
    const referents: Referent[] = [];
    forEachRelocation(this.reader.elf, this.relocatedBy[section.index], (symbol) => {
      if (this.lastUser[symbol] === section.index) return;
      this.lastUser[symbol] = section.index;
      const referent = this.reader.referentOf(symbol);
      if (referent !== undefined) referents.push(referent);
    });
    section.referents = referents;
  }

  /** Sets `shape`, and `referents` with one for each use. */
  readShape(section: Section): void {
    const { elf } = this.reader;
    const referents: Referent[] = [];
    let shape = hashBytes(elf.sectionContents(section.index));
    forEachRelocation(elf, this.relocatedBy[section.index], (symbol, type, offset, addend) => {
      const referent = this.reader.referentOf(symbol);
      if (referent !== undefined) referents.push(referent);
      const rest = referent === undefined ? this.hashData(symbol, addend) : addend;
      shape = mix(mix(mix(shape, offset), type), rest);
    });
    section.referents = referents;
    section.shape = shape;
  }

  /** The linker merges equal constants, so those count by value; other local data, by identity. */
  private hashData(symbol: number, addend: number): number {
    const { elf, symbols, object } = this.reader;
    const index = symbols?.section(symbol) ?? 0;
    const flags = elf.sectionFlags(index);
    const value = symbols?.value(symbol) ?? 0;
    if (!(flags & SHF_MERGE)) return mix(mix(object.sections[0]?.id ?? -1, index), value + addend);
    const bytes = this.constants.get(index) ?? elf.sectionContents(index);
    this.constants.set(index, bytes);
    const start = value + (symbols?.type(symbol) === STT_SECTION ? Math.max(addend, 0) : 0);
    const end = flags & SHF_STRINGS ? bytes.indexOf(0, start) : start + elf.sectionEntrySize(index);
    return hashBytes(bytes.subarray(start, end));
  }
}
