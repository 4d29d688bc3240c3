/** A binary heap: greatest key first, then lowest item. An item may be in it several times. */
export class Heap {
  size = 0;
  private items = new Uint32Array(8);
  private keys = new Float64Array(8);

  get topItem(): number {
    return this.items[0];
  }

  get topKey(): number {
    return this.keys[0];
  }

  add(item: number, key: number): void {
    if (this.size === this.items.length) this.grow();
    this.size++;
    this.rise(this.size - 1, item, key);
  }

  /** The last entry nearly always belongs at the bottom, so the gap goes all the way down first. */
  removeTop(): void {
    const { items, keys } = this;
    const last = --this.size;
    let gap = 0;
    for (let child = 1; child < last; child = 2 * gap + 1) {
      const left = keys[child];
      const right = keys[child + 1];
      if (right > left || (right === left && items[child + 1] < items[child])) child++;
      if (child === last) break;
      items[gap] = items[child];
      keys[gap] = keys[child];
      gap = child;
    }
    this.rise(gap, items[last], keys[last]);
  }

  /** Moves a gap up to where the item belongs, and puts it there. */
  private rise(start: number, item: number, key: number): void {
    const { items, keys } = this;
    let gap = start;
    while (gap > 0) {
      const parent = (gap - 1) >> 1;
      if (keys[parent] > key || (keys[parent] === key && items[parent] <= item)) break;
      items[gap] = items[parent];
      keys[gap] = keys[parent];
      gap = parent;
    }
    items[gap] = item;
    keys[gap] = key;
  }

  private grow(): void {
    const { items, keys } = this;
    this.items = new Uint32Array(4 * items.length);
    this.keys = new Float64Array(4 * keys.length);
    this.items.set(items);
    this.keys.set(keys);
  }
}
