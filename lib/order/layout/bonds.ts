// The undirected graph between chains, kept up to date as they join. A bond stands for all the
// calls between two chains, and goes by the number of one of those edges.
//
//     A --0-- B                               When bond 0 is contracted and B moves, bond 3 is
//     |     / |                AB --3-- D     handed to A. Bond 2 would be parallel to bond 1,
//     1   2   3       =>       |              so it is dropped, and bond 1 stands for both.
//     | /     |                1
//     C       D                C
//
// A join visits only the bonds of the chain that moves, however large a hub the other is.

import type { Calls } from "../../profile/profile";
import { NONE } from "./arrays";
import { PairTable } from "./pair-table";

export type Pairs = Pick<Calls, "from" | "to">;

/** Told that `dropped` now joins the same two chains as `kept`, which stands for both from now on. */
export type OnParallel = (kept: number, dropped: number) => void;

/** Bond `b` has the ends `2 * b` and `2 * b + 1`, so `end ^ 1` is an end's opposite. */
export class Bonds {
  /** By end: its chain, or NONE once the bond is gone. */
  private readonly chainAt: Int32Array;
  /** The ends at each chain, as a linked list. Those of bonds that are gone stay on it. */
  private readonly firstEnd: Int32Array;
  private readonly nextEnd: Int32Array;
  /** The bond between two chains. */
  private readonly between: PairTable;
  /** By chain: its nodes and their edges, which is what moving it costs. */
  private readonly bulk: Uint32Array;

  constructor(
    nodes: number,
    { from, to }: Pairs,
    private readonly onParallel: OnParallel,
  ) {
    this.chainAt = new Int32Array(2 * from.length).fill(NONE);
    this.firstEnd = new Int32Array(nodes).fill(NONE);
    this.nextEnd = new Int32Array(2 * from.length);
    this.between = new PairTable(from.length);
    this.bulk = new Uint32Array(nodes).fill(1);
    for (let bond = 0; bond < from.length; bond++) {
      if (!this.connect(2 * bond, from[bond], to[bond])) continue;
      this.attach(2 * bond, from[bond]);
      this.attach(2 * bond + 1, to[bond]);
    }
  }

  /** The chains at a bond's ends. */
  first(bond: number): number {
    return this.chainAt[2 * bond];
  }

  second(bond: number): number {
    return this.chainAt[2 * bond + 1];
  }

  /**
   * Removes a bond's chain that is cheaper to move, hands its bonds to the other, and returns it.
   * `discards` is asked of each of those bonds, with the chain at its far end, whether it may go.
   */
  contract(bond: number, discards?: (bond: number, other: number) => boolean): number {
    const a = this.first(bond);
    const b = this.second(bond);
    const kept = this.bulk[a] >= this.bulk[b] ? a : b;
    const moved = a + b - kept;
    this.remove(bond);
    for (let end = this.firstEnd[moved], next = NONE; end !== NONE; end = next) {
      next = this.nextEnd[end];
      const other = this.chainAt[end ^ 1];
      if (other === NONE) continue;
      this.remove(end >> 1);
      if (discards?.(end >> 1, other)) continue;
      if (this.connect(end, kept, other)) this.attach(end, kept);
    }
    this.bulk[kept]++;
    return moved;
  }

  remove(bond: number): void {
    this.between.remove(this.first(bond), this.second(bond));
    this.chainAt[2 * bond] = this.chainAt[2 * bond + 1] = NONE;
  }

  /** Puts `end` at the chain `a` and its opposite at `b`, unless another bond joins them. */
  private connect(end: number, a: number, b: number): boolean {
    const parallel = this.between.add(a, b, end >> 1);
    if (parallel !== NONE) {
      this.onParallel(parallel, end >> 1);
      return false;
    }
    this.chainAt[end] = a;
    this.chainAt[end ^ 1] = b;
    return true;
  }

  private attach(end: number, chain: number): void {
    this.nextEnd[end] = this.firstEnd[chain];
    this.firstEnd[chain] = end;
    this.bulk[chain]++;
  }
}
