// What a section's relocations say: which code it can reach, and whether it could fold into another.

import { SHF_MERGE, SHF_STRINGS, STT_SECTION } from "../elf/constants";
import { forEachRelocation, relocationSections } from "../elf/relocations";
import type { Section, Target } from "./code";
import { hashBytes, mix } from "./hash";
import type { Inventory } from "./inventory";

export class TargetReader {
  private readonly relocatedBy: Uint32Array;
  private readonly constants = new Map<number, Buffer>();
  /** By symbol: the last section that was seen to use it. */
  private readonly lastUser: Uint32Array;

  constructor(private readonly inventory: Inventory) {
    this.relocatedBy = relocationSections(inventory.elf);
    this.lastUser = new Uint32Array(inventory.symbols?.count ?? 0);
  }

  /** Sets `targets`, with each once. */
  readTargets(section: Section): void {
    const targets: Target[] = [];
    forEachRelocation(this.inventory.elf, this.relocatedBy[section.index], (symbol) => {
      if (this.lastUser[symbol] === section.index) return;
      this.lastUser[symbol] = section.index;
      const target = this.inventory.targetOf(symbol);
      if (target !== undefined) targets.push(target);
    });
    section.targets = targets;
  }

  /** Sets `shape`, and `targets` with one for each use. */
  readShape(section: Section): void {
    const { elf } = this.inventory;
    const targets: Target[] = [];
    let shape = hashBytes(elf.sectionContents(section.index));
    forEachRelocation(elf, this.relocatedBy[section.index], (symbol, type, offset, addend) => {
      const target = this.inventory.targetOf(symbol);
      if (target !== undefined) targets.push(target);
      const rest = target === undefined ? this.hashData(symbol, addend) : addend;
      shape = mix(mix(mix(shape, offset), type), rest);
    });
    section.targets = targets;
    section.shape = shape;
  }

  /** The linker merges equal constants, so those count by value; other local data, by identity. */
  private hashData(symbol: number, addend: number): number {
    const { elf, symbols, object } = this.inventory;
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
