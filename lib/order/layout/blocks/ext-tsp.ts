// Ext-TSP (Newell and Pupyrev, "Improved basic block reordering", 2020). Each block starts as a chain
// of its own, and the join that gains most is made until none gains. joins.ts has the score.
//
// The time grows about in step with the graph, because a join costs no more as its chains grow:
//
//     The best join comes from a heap.
//     The longer chain's blocks stay where they are (rows.ts).
//     Edges deep within a long chain are forgotten, since they can never score.
//     In a huge function, the bonds of a crowded chain are weighed only when their turn comes.
//
// Only the last of these can change the order.

import { NONE } from "../arrays";
import { Heap } from "../heap";
import { PairTable } from "../pair-table";
import { type BlockGraph, joinChains } from "./graph";
import { type Join, Joins } from "./joins";
import { Lists } from "./lists";
import { Rows } from "./rows";

/** A chain with more bonds is crowded, once the function has had its free weighings. */
const MOST_BONDS = 32;
/** They take under a second, and functions of up to a thousand blocks or so need fewer. */
const FREE_WEIGHINGS = 200_000;
/** A bond whose gain has fallen while it waited keeps its turn if this share is left. */
const KEEPS_TURN = 0.9;

/**
 * A chain goes by the number of one of its blocks. A bond stands for all the edges between two chains,
 * and goes by the number of one of those. Bond `b` has the ends `2 * b` and `2 * b + 1`.
 */
class Layout {
  private readonly joins: Joins;
  /** By end: its chain. */
  private readonly chainAt: Int32Array;
  /** By chain, and by bond. */
  private readonly ends: Lists;
  private readonly edges: Lists;
  private readonly between: PairTable;
  /** By bond: what its best join gained when it was last weighed. */
  private readonly gains: Float64Array;
  /** A bond draws a ticket whenever it gets a new pair of chains. Of equal gains, the oldest goes first. */
  private readonly tickets: Int32Array;
  private readonly holders: number[] = [];
  /** Tickets by gain. An entry is passed over if its bond has another ticket or gain by now. */
  private readonly heap = new Heap();
  private weighings = 0;

  constructor(
    graph: BlockGraph,
    private readonly rows: Rows,
  ) {
    const count = graph.edges.length;
    this.joins = new Joins(graph, rows);
    this.chainAt = new Int32Array(2 * count);
    this.ends = new Lists(graph.sizes.length, 2 * count);
    this.edges = new Lists(count, count);
    this.between = new PairTable(count);
    this.gains = new Float64Array(count);
    this.tickets = new Int32Array(count);
    for (const [edge, { from, to }] of graph.edges.entries()) {
      if (from === to) continue;
      this.edges.append(edge, edge);
      this.connect(edge, from, to);
    }
    for (const bond of this.holders) this.weigh(bond);
  }

  joinWhileItGains(): void {
    while (this.heap.size > 0) {
      const { topItem: ticket, topKey: gain } = this.heap;
      this.heap.removeTop();
      const bond = this.holders[ticket];
      if (this.tickets[bond] !== ticket || this.gains[bond] !== gain) continue;
      const join = this.weigh(bond);
      if (join && join.gain >= KEEPS_TURN * gain) this.join(bond, join);
    }
  }

  private isCrowded(chain: number): boolean {
    return this.ends.length[chain] > MOST_BONDS && this.weighings > FREE_WEIGHINGS;
  }

  private join(bond: number, join: Join): void {
    const { chainAt, ends, rows } = this;
    const [a, b] = [chainAt[2 * bond], chainAt[2 * bond + 1]];
    const keepsSecond = this.isCrowded(b) && ends.length[b] > ends.length[a];
    const [kept, gone] = keepsSecond ? [b, a] : [a, b];
    this.joins.apply(rows.of[a], rows.of[b], this.edges.items(bond), join);
    this.disconnect(bond);
    const moved = ends.items(gone).map((end) => {
      const other = chainAt[end ^ 1];
      this.disconnect(end >> 1);
      return this.connect(end >> 1, kept, other);
    });
    const changed = this.isCrowded(kept) ? moved : ends.items(kept).map((end) => end >> 1);
    for (const each of changed) this.weigh(each);
  }

  /** Returns `bond`, or the bond that the chains already have, which takes over its edges. */
  private connect(bond: number, a: number, b: number): number {
    const known = this.between.add(a, b, bond);
    if (known !== NONE) {
      this.edges.takeOver(known, bond);
      return known;
    }
    this.chainAt[2 * bond] = a;
    this.chainAt[2 * bond + 1] = b;
    this.ends.append(a, 2 * bond);
    this.ends.append(b, 2 * bond + 1);
    this.tickets[bond] = this.holders.length;
    this.holders.push(bond);
    return bond;
  }

  private disconnect(bond: number): void {
    const [a, b] = [this.chainAt[2 * bond], this.chainAt[2 * bond + 1]];
    this.between.remove(a, b);
    this.ends.remove(a, 2 * bond);
    this.ends.remove(b, 2 * bond + 1);
    this.gains[bond] = 0;
  }

  /** Finds a bond's best join, and gives it its place in the heap. */
  private weigh(bond: number): Join | undefined {
    const { chainAt, edges, joins, rows } = this;
    this.weighings++;
    for (let edge = edges.first[bond]; edge !== NONE; edge = edges.next[edge])
      if (!joins.mayScore(edge)) edges.remove(bond, edge);
    const scoring = edges.items(bond);
    if (scoring.length === 0) {
      this.disconnect(bond);
      return undefined;
    }
    const join = joins.best(rows.of[chainAt[2 * bond]], rows.of[chainAt[2 * bond + 1]], scoring);
    if (join && join.gain !== this.gains[bond]) this.heap.add(this.tickets[bond], join.gain);
    this.gains[bond] = join?.gain ?? 0;
    return join;
  }
}

export function extTsp(graph: BlockGraph): number[] {
  const rows = new Rows(graph.sizes);
  new Layout(graph, rows).joinWhileItGains();
  return joinChains(graph, rows.all());
}
