/** Union-find over the numbers below `count`, each of which starts in a set of its own. */
export class DisjointSets {
  private readonly parents: Uint32Array;

  constructor(count: number) {
    this.parents = new Uint32Array(count).map((_, item) => item);
  }

  /** The member by which an item's set is known. */
  headOf(item: number): number {
    const { parents } = this;
    let head = item;
    while (parents[head] !== head) {
      parents[head] = parents[parents[head]];
      head = parents[head];
    }
    return head;
  }

  /** Puts the set of `moved` into that of `kept`, which keeps its head. */
  join(kept: number, moved: number): void {
    this.parents[this.headOf(moved)] = this.headOf(kept);
  }
}
