// The undirected graph between chains, kept up to date as they join. A link stands for all the
// calls between two chains, and goes by the number of one of those edges.
//
// A link has two ends, 2 * link and 2 * link + 1, and each is on the list of the chain that it
// touches. A hash table finds the link between two chains, so that a join visits only the links of
// the chain that moves, however large a hub the other is.

import { NONE } from "./arrays";
import type { Edges } from "./graph";

export type Pairs = Pick<Edges, "from" | "to">;

/** Told that `dropped` now joins the same two chains as `kept`, which stands for both from now on. */
export type OnParallel = (kept: number, dropped: number) => void;

/** Odd multipliers with well-mixed bits, for hashing a pair. */
const MIX_LOW = 0x9e3779b1;
const MIX_HIGH = 0x85ebca6b;

export class Links {
  /** The chain at each end; NONE once the link is gone. */
  readonly ends: Int32Array;
  private readonly firstEnd: Int32Array;
  private readonly nextEnd: Int32Array;
  private readonly buckets: Int32Array;
  private readonly nextInBucket: Int32Array;
  private readonly hashShift: number;
  /** By chain: its nodes and their edges, which is what moving it costs. */
  private readonly bulk: Uint32Array;

  constructor(
    nodes: number,
    { from, to }: Pairs,
    private readonly onParallel: OnParallel,
  ) {
    this.ends = new Int32Array(2 * from.length).fill(NONE);
    this.firstEnd = new Int32Array(nodes).fill(NONE);
    this.nextEnd = new Int32Array(2 * from.length);
    this.hashShift = Math.clz32(from.length | 1);
    this.buckets = new Int32Array(2 ** (32 - this.hashShift)).fill(NONE);
    this.nextInBucket = new Int32Array(from.length);
    this.bulk = new Uint32Array(nodes).fill(1);
    for (let link = 0; link < from.length; link++) {
      if (!this.connect(link, from[link], to[link])) continue;
      this.attach(2 * link, from[link]);
      this.attach(2 * link + 1, to[link]);
    }
  }

  has(link: number): boolean {
    return this.ends[2 * link] !== NONE;
  }

  /** Removes a link's chain that is cheaper to move, hands its links to the other, and returns it. */
  contract(link: number): number {
    const { ends, nextEnd } = this;
    const a = ends[2 * link];
    const b = ends[2 * link + 1];
    const kept = this.bulk[a] >= this.bulk[b] ? a : b;
    const moved = a + b - kept;
    this.remove(link);
    for (let end = this.firstEnd[moved], next = NONE; end !== NONE; end = next) {
      next = nextEnd[end];
      const other = ends[end ^ 1];
      if (other === NONE) continue;
      this.remove(end >> 1);
      const isNew =
        end & 1 ? this.connect(end >> 1, other, kept) : this.connect(end >> 1, kept, other);
      if (isNew) this.attach(end, kept);
    }
    this.bulk[kept]++;
    return moved;
  }

  remove(link: number): void {
    const { ends, buckets, nextInBucket } = this;
    const bucket = this.bucketOf(ends[2 * link], ends[2 * link + 1]);
    if (buckets[bucket] === link) buckets[bucket] = nextInBucket[link];
    else {
      let previous = buckets[bucket];
      while (nextInBucket[previous] !== link) previous = nextInBucket[previous];
      nextInBucket[previous] = nextInBucket[link];
    }
    ends[2 * link] = ends[2 * link + 1] = NONE;
  }

  /** Makes `link` join two chains, unless another link does. */
  private connect(link: number, a: number, b: number): boolean {
    const { ends, buckets, nextInBucket } = this;
    const bucket = this.bucketOf(a, b);
    for (let other = buckets[bucket]; other !== NONE; other = nextInBucket[other]) {
      const first = ends[2 * other];
      if ((first === a || first === b) && first + ends[2 * other + 1] === a + b) {
        this.onParallel(other, link);
        return false;
      }
    }
    ends[2 * link] = a;
    ends[2 * link + 1] = b;
    nextInBucket[link] = buckets[bucket];
    buckets[bucket] = link;
    return true;
  }

  private attach(end: number, chain: number): void {
    this.nextEnd[end] = this.firstEnd[chain];
    this.firstEnd[chain] = end;
    this.bulk[chain]++;
  }

  private bucketOf(a: number, b: number): number {
    const low = Math.imul(Math.min(a, b), MIX_LOW);
    return Math.imul(low ^ Math.max(a, b), MIX_HIGH) >>> this.hashShift;
  }
}
