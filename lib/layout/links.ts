// The undirected graph between chains, kept up to date as they join. A link stands for all the
// calls between two chains, and goes by the number of one of those edges.
//
// Each of a link's two ends is on the list of the chain that it touches. A hash table finds the link
// between two chains, so that a join visits only the links of the chain that moves, however large a
// hub the other is.

import { NONE } from "./arrays";
import type { Edges } from "./graph";
import { PairTable } from "./pair-table";

export type Pairs = Pick<Edges, "from" | "to">;

/** Told that `dropped` now joins the same two chains as `kept`, which stands for both from now on. */
export type OnParallel = (kept: number, dropped: number) => void;

type Discards = (link: number, other: number) => boolean;

/**
 * A link's fields lie together, since on a large graph each cache line costs more than all else.
 * The first two are the chains at its ends, NONE once it is gone. An end goes by its field's index,
 * and the next end on its chain's list is NEXT_END further on.
 */
const FIELD_BITS = 2;
const FIELDS = 1 << FIELD_BITS;
const NEXT_END = 2;
/** So many ends are moved together, which lets their cache misses overlap. */
const BATCH = 64;

export class Links {
  private readonly fields: Int32Array;
  private readonly firstEnd: Int32Array;
  /** The link between two chains. */
  private readonly between: PairTable;
  /** By chain: its nodes and their edges, which is what moving it costs. */
  private readonly bulk: Uint32Array;
  private readonly batch = new Int32Array(BATCH + 1);

  constructor(
    nodes: number,
    { from, to }: Pairs,
    private readonly onParallel: OnParallel,
  ) {
    this.fields = new Int32Array(FIELDS * from.length);
    this.firstEnd = new Int32Array(nodes).fill(NONE);
    this.between = new PairTable(from.length);
    this.bulk = new Uint32Array(nodes).fill(1);
    for (let link = 0; link < from.length; link++) {
      if (!this.connect(FIELDS * link, from[link], to[link])) continue;
      this.attach(FIELDS * link, from[link]);
      this.attach(FIELDS * link + 1, to[link]);
    }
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
  contract(link: number, discards?: Discards): number {
    const { fields, batch } = this;
    const a = this.first(link);
    const b = this.second(link);
    const kept = this.bulk[a] >= this.bulk[b] ? a : b;
    const moved = a + b - kept;
    this.remove(link);
    for (let end = this.firstEnd[moved]; end !== NONE; ) {
      let length = 0;
      for (; end !== NONE && length < BATCH; end = fields[end + NEXT_END]) {
        if (fields[end] !== NONE) batch[length++] = end;
      }
      this.moveBatch(length, moved, kept, discards);
    }
    this.bulk[kept]++;
    return moved;
  }

  remove(link: number): void {
    this.between.remove(this.first(link), this.second(link));
    this.clear(link);
  }

  private moveBatch(length: number, moved: number, kept: number, discards?: Discards): void {
    const { fields, batch, between } = this;
    for (let i = 0; i < length; i++) {
      const other = fields[batch[i] ^ 1];
      // Stored only so that the compiler keeps the loads.
      batch[BATCH] = between.touch(moved, other) ^ between.touch(kept, other);
    }
    for (let i = 0; i < length; i++) {
      const end = batch[i];
      const other = fields[end ^ 1];
      this.remove(end >> FIELD_BITS);
      if (discards?.(end >> FIELD_BITS, other)) continue;
      if (this.connect(end, kept, other)) this.attach(end, kept);
    }
  }

  private clear(link: number): void {
    this.fields[FIELDS * link] = this.fields[FIELDS * link + 1] = NONE;
  }

  /** Puts `end` at the chain `a` and its link's other end at `b`, unless another link joins them. */
  private connect(end: number, a: number, b: number): boolean {
    const link = end >> FIELD_BITS;
    const parallel = this.between.add(a, b, link);
    if (parallel !== NONE) {
      this.clear(link);
      this.onParallel(parallel, link);
      return false;
    }
    this.fields[end] = a;
    this.fields[end ^ 1] = b;
    return true;
  }

  private attach(end: number, chain: number): void {
    this.fields[end + NEXT_END] = this.firstEnd[chain];
    this.firstEnd[chain] = end;
    this.bulk[chain]++;
  }
}
