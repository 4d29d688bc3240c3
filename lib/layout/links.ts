// The undirected graph between chains, kept up to date as they join. A link stands for all the
// calls between two chains, and goes by the number of one of those edges.
//
// Each of a link's two ends is on the list of the chain that it touches. A hash table finds the link
// between two chains, so that a join visits only the links of the chain that moves, however large a
// hub the other is.

import { NONE } from "./arrays";
import type { Edges } from "./graph";

export type Pairs = Pick<Edges, "from" | "to">;

/** Told that `dropped` now joins the same two chains as `kept`, which stands for both from now on. */
export type OnParallel = (kept: number, dropped: number) => void;

/** Odd multipliers with well-mixed bits, for hashing a pair. */
const MIX_LOW = 0x9e3779b1;
const MIX_HIGH = 0x85ebca6b;

/**
 * A link's fields lie together, since on a large graph each cache line costs more than all else.
 * The first two are the chains at its ends, NONE once it is gone. An end goes by its field's index,
 * and the next end on its chain's list is NEXT_END further on.
 */
const FIELDS = 6;
const NEXT_END = 2;
const NEXT_IN_BUCKET = 4;

export class Links {
  private readonly fields: Int32Array;
  private readonly firstEnd: Int32Array;
  /** Hold the index of a link's first field. */
  private readonly buckets: Int32Array;
  private readonly hashShift: number;
  /** By chain: its nodes and their edges, which is what moving it costs. */
  private readonly bulk: Uint32Array;

  constructor(
    nodes: number,
    { from, to }: Pairs,
    private readonly onParallel: OnParallel,
  ) {
    this.fields = new Int32Array(FIELDS * from.length).fill(NONE);
    this.firstEnd = new Int32Array(nodes).fill(NONE);
    this.hashShift = Math.clz32(from.length | 1);
    this.buckets = new Int32Array(2 ** (32 - this.hashShift)).fill(NONE);
    this.bulk = new Uint32Array(nodes).fill(1);
    for (let link = 0; link < from.length; link++) {
      if (!this.connect(FIELDS * link, from[link], to[link])) continue;
      this.attach(FIELDS * link, from[link]);
      this.attach(FIELDS * link + 1, to[link]);
    }
  }

  has(link: number): boolean {
    return this.first(link) !== NONE;
  }

  /** The chains at a link's ends. */
  first(link: number): number {
    return this.fields[FIELDS * link];
  }

  second(link: number): number {
    return this.fields[FIELDS * link + 1];
  }

  /**
   * Removes a link's chain that is cheaper to move, hands its links to the other, and returns it.
   * `discards` is asked of each of those links, with the chain at its far end, whether it may go.
   */
  contract(link: number, discards?: (link: number, other: number) => boolean): number {
    const { fields } = this;
    const a = this.first(link);
    const b = this.second(link);
    const kept = this.bulk[a] >= this.bulk[b] ? a : b;
    const moved = a + b - kept;
    this.remove(link);
    for (let end = this.firstEnd[moved], next = NONE; end !== NONE; end = next) {
      next = fields[end + NEXT_END];
      const other = fields[end ^ 1];
      if (other === NONE) continue;
      this.disconnect(end & ~1);
      if (discards?.((end & ~1) / FIELDS, other)) continue;
      if (this.connect(end, kept, other)) this.attach(end, kept);
    }
    this.bulk[kept]++;
    return moved;
  }

  remove(link: number): void {
    this.disconnect(FIELDS * link);
  }

  private disconnect(at: number): void {
    const { fields, buckets } = this;
    const bucket = this.bucketOf(fields[at], fields[at + 1]);
    if (buckets[bucket] === at) buckets[bucket] = fields[at + NEXT_IN_BUCKET];
    else {
      let previous = buckets[bucket];
      while (fields[previous + NEXT_IN_BUCKET] !== at) previous = fields[previous + NEXT_IN_BUCKET];
      fields[previous + NEXT_IN_BUCKET] = fields[at + NEXT_IN_BUCKET];
    }
    fields[at] = fields[at + 1] = NONE;
  }

  /** Puts `end` at the chain `a` and its link's other end at `b`, unless another link joins them. */
  private connect(end: number, a: number, b: number): boolean {
    const { fields, buckets } = this;
    const at = end & ~1;
    const bucket = this.bucketOf(a, b);
    for (let other = buckets[bucket]; other !== NONE; other = fields[other + NEXT_IN_BUCKET]) {
      const first = fields[other];
      if ((first === a || first === b) && first + fields[other + 1] === a + b) {
        this.onParallel(other / FIELDS, at / FIELDS);
        return false;
      }
    }
    fields[end] = a;
    fields[end ^ 1] = b;
    fields[at + NEXT_IN_BUCKET] = buckets[bucket];
    buckets[bucket] = at;
    return true;
  }

  private attach(end: number, chain: number): void {
    this.fields[end + NEXT_END] = this.firstEnd[chain];
    this.firstEnd[chain] = end;
    this.bulk[chain]++;
  }

  private bucketOf(a: number, b: number): number {
    const low = Math.imul(Math.min(a, b), MIX_LOW);
    return Math.imul(low ^ Math.max(a, b), MIX_HIGH) >>> this.hashShift;
  }
}
