// What a section's relocations say: which code it can reach, and whether it could fold into another.

import { SHF_MERGE, SHF_STRINGS, STT_SECTION } from "../elf/constants";
import { type Relocation, readRelocations, relocationSections } from "../elf/relocations";
import { hashBytes, hashText, mix } from "./hash";
import type { Inventory } from "./inventory";
import type { Reference, Section } from "./program";

export class ReferenceReader {
  private readonly relocatedBy: Uint32Array;
  private readonly constants = new Map<number, Buffer>();

  constructor(private readonly inventory: Inventory) {
    this.relocatedBy = relocationSections(inventory.elf);
  }

  /** Sets `references`, and with `withShape` also `shape`. */
  read(section: Section, withShape: boolean): void {
    const { elf } = this.inventory;
    const references: Reference[] = [];
    let shape = withShape ? hashBytes(elf.sectionContents(section.index)) : 0;
    for (const relocation of readRelocations(elf, this.relocatedBy[section.index])) {
      const reference = this.inventory.referenceTo(relocation.symbol);
      if (reference) references.push(reference);
      if (!withShape) continue;
      const target = reference ? relocation.addend : this.hashData(relocation);
      shape = mix(mix(mix(shape, relocation.offset), relocation.type), target);
    }
    section.references = references;
    section.shape = shape;
  }

  /** The linker merges equal constants, so those count by value; other local data, by identity. */
  private hashData({ symbol, addend }: Relocation): number {
    const { elf, symbols } = this.inventory;
    const index = symbols?.section(symbol) ?? 0;
    const flags = elf.sectionFlags(index);
    const value = symbols?.value(symbol) ?? 0;
    if (!(flags & SHF_MERGE)) return mix(mix(hashText(elf.name), index), value + addend);
    const bytes = this.constants.get(index) ?? elf.sectionContents(index);
    this.constants.set(index, bytes);
    const start = value + (symbols?.type(symbol) === STT_SECTION ? Math.max(addend, 0) : 0);
    const end = flags & SHF_STRINGS ? bytes.indexOf(0, start) : start + elf.sectionEntrySize(index);
    return hashBytes(bytes.subarray(start, end));
  }
}
