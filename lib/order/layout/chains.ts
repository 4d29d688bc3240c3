// A chain is a run of nodes that will stay side by side. Every node starts as a chain of its own,
// and a chain goes by the number of one of its nodes.
//
// Each chain has its own origin for addresses and grows either way from it. A join therefore
// rewrites only the chain that moves; as long as that is the smaller, all joins take O(n log n).
// With 10 bytes each, putting [c] in front of [a b] leaves a at 0 and b at 10, and puts c at -10.

import { NONE, range, sortFalling } from "./arrays";

export class Chains {
  /** The chain that holds each node. */
  readonly of: Uint32Array;
  /** By chain: its number of nodes, or 0 once it has joined another. */
  readonly lengths: Uint32Array;
  /** By chain: its size. */
  readonly bytes: Float64Array;
  /** By chain: the sum of its nodes' heat. */
  readonly heat: Float64Array;
  private readonly address: Float64Array;
  private readonly start: Float64Array;
  /** Lists a chain's nodes, in no particular order, starting from the one it is named after. */
  private readonly next: Int32Array;

  constructor(
    private readonly sizes: Uint32Array,
    heat: Float64Array,
  ) {
    this.of = range(sizes.length);
    this.lengths = new Uint32Array(sizes.length).fill(1);
    this.bytes = new Float64Array(sizes);
    this.heat = heat.slice();
    this.address = new Float64Array(sizes.length);
    this.start = new Float64Array(sizes.length);
    this.next = new Int32Array(sizes.length).fill(NONE);
  }

  /** How many bytes of its chain lie before a node. */
  before(node: number): number {
    return this.address[node] - this.start[this.of[node]];
  }

  /** How many bytes of its chain lie after a node. */
  after(node: number): number {
    return this.bytes[this.of[node]] - this.before(node) - this.sizes[node];
  }

  density(chain: number): number {
    return this.heat[chain] / this.bytes[chain];
  }

  reverse(chain: number): void {
    for (let node = chain; node !== NONE; node = this.next[node]) {
      this.address[node] = this.start[chain] + this.after(node);
    }
  }

  /** Puts the chain `moved` at the front or the back of the chain `kept`. */
  join(kept: number, moved: number, inFront: boolean): void {
    const { address, start, bytes, next } = this;
    if (inFront) start[kept] -= bytes[moved];
    const shift = start[kept] + (inFront ? 0 : bytes[kept]) - start[moved];
    let last = moved;
    for (let node = moved; node !== NONE; node = next[node]) {
      address[node] += shift;
      this.of[node] = kept;
      last = node;
    }
    next[last] = next[kept];
    next[kept] = moved;
    bytes[kept] += bytes[moved];
    this.heat[kept] += this.heat[moved];
    this.lengths[kept] += this.lengths[moved];
    this.lengths[moved] = 0;
  }

  /** A chain's nodes in address order. */
  nodes(chain: number): Uint32Array {
    const nodes = new Uint32Array(this.lengths[chain]);
    for (let node = chain, i = 0; node !== NONE; node = this.next[node]) nodes[i++] = node;
    return nodes.sort((a, b) => this.address[a] - this.address[b]);
  }

  /** The chains that `wanted` accepts, densest first. */
  byDensity(wanted: (chain: number) => boolean): Uint32Array[] {
    const all = range(this.sizes.length);
    const chains = all.filter((chain) => this.lengths[chain] > 0 && wanted(chain));
    const densities = this.heat.map((_, chain) => this.density(chain));
    return Array.from(sortFalling(chains, densities), (chain) => this.nodes(chain));
  }
}
