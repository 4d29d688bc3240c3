// The undirected graph between chains, kept up to date as they join. A bond stands for all the
// calls between two chains, and goes by the number of one of those edges.
//
// Each of a bond's two ends is on the list of the chain that it touches. A hash table finds the bond
// between two chains, so that a join visits only the bonds of the chain that moves, however large a
// hub the other is.

import type { Calls } from "../profile/profile";
import { NONE } from "./arrays";
import { PairTable } from "./pair-table";

export type Pairs = Pick<Calls, "from" | "to">;

/** Told that `dropped` now joins the same two chains as `kept`, which stands for both from now on. */
export type OnParallel = (kept: number, dropped: number) => void;

type Discards = (bond: number, other: number) => boolean;

/**
 * A bond's fields lie together, since on a large graph each cache line costs more than all else.
 * The first two are the chains at its ends, NONE once it is gone. An end goes by its field's index,
 * and the next end on its chain's list is NEXT_END further on.
 */
const FIELD_BITS = 2;
const FIELDS = 1 << FIELD_BITS;
const NEXT_END = 2;
/** So many ends are moved together, which lets their cache misses overlap. */
const BATCH = 64;

export class Bonds {
  private readonly fields: Int32Array;
  private readonly firstEnd: Int32Array;
  /** The bond between two chains. */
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
    for (let bond = 0; bond < from.length; bond++) {
      if (!this.connect(FIELDS * bond, from[bond], to[bond])) continue;
      this.attach(FIELDS * bond, from[bond]);
      this.attach(FIELDS * bond + 1, to[bond]);
    }
  }

  /** The chains at a bond's ends. */
  first(bond: number): number {
    return this.fields[FIELDS * bond];
  }

  second(bond: number): number {
    return this.fields[FIELDS * bond + 1];
  }

  /**
   * Removes a bond's chain that is cheaper to move, hands its bonds to the other, and returns it.
   * `discards` is asked of each of those bonds, with the chain at its far end, whether it may go.
   */
  contract(bond: number, discards?: Discards): number {
    const { fields, batch } = this;
    const a = this.first(bond);
    const b = this.second(bond);
    const kept = this.bulk[a] >= this.bulk[b] ? a : b;
    const moved = a + b - kept;
    this.remove(bond);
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

  remove(bond: number): void {
    this.between.remove(this.first(bond), this.second(bond));
    this.clear(bond);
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

  private clear(bond: number): void {
    this.fields[FIELDS * bond] = this.fields[FIELDS * bond + 1] = NONE;
  }

  /** Puts `end` at the chain `a` and its bond's other end at `b`, unless another bond joins them. */
  private connect(end: number, a: number, b: number): boolean {
    const bond = end >> FIELD_BITS;
    const parallel = this.between.add(a, b, bond);
    if (parallel !== NONE) {
      this.clear(bond);
      this.onParallel(parallel, bond);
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
