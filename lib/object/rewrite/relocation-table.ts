// One section's relocations in an x86-64 object, read and changed where they are stored.

import { viewOf } from "../../support/bytes";
import { BadTable } from "../elf/cursor";
import type { Reference, Relocation } from "./output";

export const RELA_SIZE = 24;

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
    return this.view.getUint32(entry * RELA_SIZE + 12, true);
  }

  get(entry: number): Relocation {
    const { view } = this;
    const at = entry * RELA_SIZE;
    const addend = view.getInt32(at + 20, true) * 2 ** 32 + view.getUint32(at + 16, true);
    if (!Number.isSafeInteger(addend)) throw new BadTable("an addend is too large");
    return {
      offset: this.offset(entry),
      type: view.getUint32(at + 8, true),
      symbol: this.symbol(entry),
      addend,
    };
  }

  /** Whether another table's entry differs from this one's in nothing but its symbol. */
  isAlike(entry: number, other: RelocationTable): boolean {
    for (let at = entry * RELA_SIZE, word = 0; word < 6; word++, at += 4) {
      if (word !== 3 && this.view.getUint32(at) !== other.view.getUint32(at)) return false;
    }
    return true;
  }

  private setSymbol(entry: number, symbol: number): void {
    this.view.setUint32(entry * RELA_SIZE + 12, symbol, true);
  }

  retarget(entry: number, { symbol, addend }: Reference): void {
    this.setSymbol(entry, symbol);
    this.view.setUint32(entry * RELA_SIZE + 16, addend >>> 0, true);
    this.view.setInt32(entry * RELA_SIZE + 20, Math.floor(addend / 2 ** 32), true);
  }

  set(entry: number, relocation: Relocation): void {
    this.view.setUint32(entry * RELA_SIZE, relocation.offset, true);
    this.view.setUint32(entry * RELA_SIZE + 8, relocation.type, true);
    this.retarget(entry, relocation);
  }

  at(offset: number): Relocation | undefined {
    return this.within(offset, offset + 1)[0];
  }

  /** By rising offset. */
  within(start: number, end: number): Relocation[] {
    this.sorted ??= Array.from({ length: this.count }, (_, at) => at).sort(
      (a, b) => this.offset(a) - this.offset(b),
    );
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

  private offset(entry: number): number {
    const at = entry * RELA_SIZE;
    return this.view.getUint32(at, true) + this.view.getUint32(at + 4, true) * 2 ** 32;
  }
}
