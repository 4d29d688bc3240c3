// One section's relocations in an x86-64 object, read and changed where they are stored.

import { viewOf } from "../../support/bytes";
import { BadTable } from "../elf/cursor";
import { X86_64_RECORDS } from "../elf/records";
import type { Reference, Relocation } from "./output";

/** The verifier reads through this class, so its readers do not use the writer's table of layouts. */
const RELA_SIZE = 24;
const [OFFSET, TYPE, SYMBOL, ADDEND, WORD] = [0, 8, 12, 16, 4];

export class RelocationTable {
  readonly count: number;
  private readonly view: DataView;
  /** The entries by rising offset, which assemblers do not promise. */
  private sorted: number[] | undefined;

  constructor(bytes: Uint8Array) {
    this.view = viewOf(bytes);
    this.count = Math.floor(bytes.length / RELA_SIZE);
  }

  symbol(entry: number): number {
    return this.view.getUint32(entry * RELA_SIZE + SYMBOL, true);
  }

  get(entry: number): Relocation {
    const { view } = this;
    const at = entry * RELA_SIZE;
    const addend =
      view.getInt32(at + ADDEND + WORD, true) * 2 ** 32 + view.getUint32(at + ADDEND, true);
    if (!Number.isSafeInteger(addend)) throw new BadTable("an addend is too large");
    return {
      offset: this.offset(entry),
      type: view.getUint32(at + TYPE, true),
      symbol: this.symbol(entry),
      addend,
    };
  }

  /** Whether another table's entry differs from this one's in nothing but its symbol. */
  isAlike(entry: number, other: RelocationTable): boolean {
    for (let field = 0; field < RELA_SIZE; field += WORD) {
      const at = entry * RELA_SIZE + field;
      if (field !== SYMBOL && this.view.getUint32(at) !== other.view.getUint32(at)) return false;
    }
    return true;
  }

  retarget(entry: number, { symbol, addend }: Reference): void {
    const { fields, size } = X86_64_RECORDS.rela;
    fields.symbol.write(this.view, entry * size, symbol);
    fields.addend.write(this.view, entry * size, addend);
  }

  at(offset: number): Relocation | undefined {
    return this.within(offset, offset + 1)[0];
  }

  /** By rising offset. */
  within(start: number, end: number): Relocation[] {
    this.sorted ??= this.sort();
    const { sorted } = this;
    let [low, high] = [0, sorted.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.offset(sorted[middle]) < start) low = middle + 1;
      else high = middle;
    }
    const found: Relocation[] = [];
    for (; low < sorted.length && this.offset(sorted[low]) < end; low++)
      found.push(this.get(sorted[low]));
    return found;
  }

  private sort(): number[] {
    const entries: number[] = [];
    let isRising = true;
    for (let entry = 0; entry < this.count; entry++) {
      isRising &&= entry === 0 || this.offset(entry - 1) <= this.offset(entry);
      entries.push(entry);
    }
    return isRising ? entries : entries.sort((a, b) => this.offset(a) - this.offset(b));
  }

  private offset(entry: number): number {
    const at = entry * RELA_SIZE + OFFSET;
    return this.view.getUint32(at, true) + this.view.getUint32(at + WORD, true) * 2 ** 32;
  }
}
