// Blocks that have been put in rows, and where each stands in its row. A row grows at either end
// without moving the blocks that it has, so a join need cost only as much as its shorter part.

import { range } from "../arrays";
import { Lists } from "./lists";

export class Rows {
  /** By block: its row. Each starts in a row of its own, with the same number. */
  readonly of: Uint32Array;
  readonly blocks: Lists;
  /** By row: its size. */
  readonly bytes: Int32Array;
  /** By row: the address of its first block, which falls as others are put in front. */
  private readonly origin: Int32Array;
  private readonly address: Int32Array;

  constructor(private readonly sizes: readonly number[]) {
    const { length } = sizes;
    this.of = range(length);
    this.blocks = new Lists(length, length);
    this.bytes = new Int32Array(sizes);
    this.origin = new Int32Array(length);
    this.address = new Int32Array(length);
    for (let block = 0; block < length; block++) this.blocks.append(block, block);
  }

  /** How many bytes of its row lie before a block. */
  offsetOf(block: number): number {
    return this.address[block] - this.origin[this.of[block]];
  }

  all(): number[][] {
    const rows = this.of.filter((row, block) => this.blocks.first[row] === block);
    return Array.from(rows, (row) => this.blocks.items(row));
  }

  concatenate(front: number, back: number): void {
    const { length } = this.blocks;
    if (length[front] >= length[back]) this.surround([], front, this.dissolve(back));
    else this.surround(this.dissolve(front), back, []);
  }

  /** Empties a row. The blocks that it returns are to be given to `surround`. */
  dissolve(row: number): number[] {
    const blocks = this.blocks.items(row);
    this.blocks.clear(row);
    return blocks;
  }

  surround(before: readonly number[], row: number, behind: readonly number[]): void {
    for (let at = before.length - 1; at >= 0; at--) {
      const block = before[at];
      this.blocks.prepend(row, block);
      this.origin[row] -= this.sizes[block];
      this.place(block, row, this.origin[row]);
    }
    for (const block of behind) {
      this.blocks.append(row, block);
      this.place(block, row, this.origin[row] + this.bytes[row]);
    }
  }

  private place(block: number, row: number, address: number): void {
    this.of[block] = row;
    this.address[block] = address;
    this.bytes[row] += this.sizes[block];
  }
}
