// Numbered lists of numbered items, each item in at most one. They are in typed arrays, which lets
// ext-TSP lay out 100,000 blocks in a third to a half of the time that objects and Maps take.

import { NONE } from "../arrays";

export class Lists {
  /** By list; NONE if it is empty. */
  readonly first: Int32Array;
  readonly last: Int32Array;
  readonly length: Int32Array;
  /** By item; NONE at the end of its list. */
  readonly next: Int32Array;
  private readonly previous: Int32Array;

  constructor(lists: number, items: number) {
    this.first = new Int32Array(lists).fill(NONE);
    this.last = new Int32Array(lists).fill(NONE);
    this.length = new Int32Array(lists);
    this.next = new Int32Array(items);
    this.previous = new Int32Array(items);
  }

  items(list: number): number[] {
    const items = new Array<number>(this.length[list]);
    for (let at = 0, item = this.first[list]; item !== NONE; at++, item = this.next[item])
      items[at] = item;
    return items;
  }

  append(list: number, item: number): void {
    this.link(list, this.last[list], item);
    this.link(list, item, NONE);
    this.length[list]++;
  }

  prepend(list: number, item: number): void {
    this.link(list, item, this.first[list]);
    this.link(list, NONE, item);
    this.length[list]++;
  }

  /** The item keeps its `next`, so a walk along the list can go on from it. */
  remove(list: number, item: number): void {
    this.link(list, this.previous[item], this.next[item]);
    this.length[list]--;
  }

  /** Moves all of `other` to the end of `list`, in one step. */
  takeOver(list: number, other: number): void {
    if (this.length[other] === 0) return;
    this.link(list, this.last[list], this.first[other]);
    this.last[list] = this.last[other];
    this.length[list] += this.length[other];
    this.clear(other);
  }

  clear(list: number): void {
    this.first[list] = NONE;
    this.last[list] = NONE;
    this.length[list] = 0;
  }

  /** Makes two items neighbours. NONE stands for the list's start or end. */
  private link(list: number, before: number, behind: number): void {
    if (before === NONE) this.first[list] = behind;
    else this.next[before] = behind;
    if (behind === NONE) this.last[list] = before;
    else this.previous[behind] = before;
  }
}
