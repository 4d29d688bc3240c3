// Ext-TSP (Newell and Pupyrev, "Improved basic block reordering", 2020). An order scores the weight of
// each edge that falls through, and a tenth of it for a short jump. Chains are joined in whichever way
// gains most, and one may be opened to take another in:
//
//     A -90-> B -90-> D      With only whole chains, C comes after A B D, and costs two jumps.
//     A -80-> C -80-> B      Opening the chain gives A C B D.

import { type BlockEdge, type BlockGraph, joinChains } from "./graph";

const JUMP_SHARE = 0.1;
/** In bytes: how far a jump may go and still be likely to stay in the cache. */
const FORWARD_REACH = 1024;
const BACKWARD_REACH = 640;
/** A longer chain is not opened, which bounds the time. */
const LONGEST_OPENED = 128;
const LEAST_GAIN = 1e-9;

interface Chain {
  blocks: number[];
  /** The edges within it, and what they score. */
  edges: BlockEdge[];
  score: number;
  readonly bonds: Map<Chain, Bond>;
}

/** The edges between two chains, and the best way to join them. */
interface Bond {
  ends: [Chain, Chain];
  edges: BlockEdge[];
  gain: number;
  order: readonly (readonly number[])[];
}

class Chains {
  readonly chainOf: Chain[];
  readonly bonds = new Set<Bond>();
  private readonly starts: Float64Array;

  constructor(private readonly graph: BlockGraph) {
    this.starts = new Float64Array(graph.sizes.length);
    this.chainOf = graph.sizes.map((_, block) => ({
      blocks: [block],
      edges: [],
      score: 0,
      bonds: new Map(),
    }));
    for (const edge of graph.edges) {
      if (edge.from !== edge.to)
        this.connect(this.chainOf[edge.from], this.chainOf[edge.to], [edge]);
    }
    for (const bond of this.bonds) this.weigh(bond);
  }

  join(bond: Bond): void {
    const [kept, gone] = bond.ends;
    kept.blocks = bond.order.flat();
    kept.edges = kept.edges.concat(gone.edges, bond.edges);
    kept.score += gone.score + bond.gain;
    for (const block of gone.blocks) this.chainOf[block] = kept;
    for (const [other, old] of gone.bonds) {
      other.bonds.delete(gone);
      this.bonds.delete(old);
      if (other !== kept) this.connect(kept, other, old.edges);
    }
    for (const each of kept.bonds.values()) this.weigh(each);
  }

  private connect(a: Chain, b: Chain, edges: readonly BlockEdge[]): void {
    const bond = a.bonds.get(b) ?? { ends: [a, b], edges: [], gain: 0, order: [] };
    bond.edges.push(...edges);
    a.bonds.set(b, bond);
    b.bonds.set(a, bond);
    this.bonds.add(bond);
  }

  private place(order: readonly (readonly number[])[]): void {
    let at = 0;
    for (const part of order) {
      for (const block of part) {
        this.starts[block] = at;
        at += this.graph.sizes[block];
      }
    }
  }

  private scoreOf(edges: readonly BlockEdge[]): number {
    let score = 0;
    for (const { from, to, weight } of edges) {
      const distance = this.starts[to] - this.starts[from] - this.graph.sizes[from];
      const reach = distance > 0 ? FORWARD_REACH : -BACKWARD_REACH;
      score += weight * (distance === 0 ? 1 : JUMP_SHARE * Math.max(0, 1 - distance / reach));
    }
    return score;
  }

  private weigh(bond: Bond): void {
    const [a, b] = bond.ends;
    const holdsEntry = a.blocks[0] === 0 || b.blocks[0] === 0;
    bond.gain = 0;
    const consider = (order: readonly (readonly number[])[], opened?: Chain): void => {
      if (holdsEntry && order[0][0] !== 0) return;
      this.place(order);
      const gain =
        this.scoreOf(bond.edges) + (opened ? this.scoreOf(opened.edges) - opened.score : 0);
      if (gain > bond.gain + LEAST_GAIN) Object.assign(bond, { gain, order });
    };
    for (const [outer, inner] of [bond.ends, [b, a]]) {
      consider([outer.blocks, inner.blocks]);
      if (outer.blocks.length > LONGEST_OPENED) continue;
      // Only where that makes an edge fall through.
      for (const { from, to } of bond.edges) {
        const isInto = to === inner.blocks[0];
        const cut = isInto
          ? outer.blocks.indexOf(from) + 1
          : from === inner.blocks.at(-1)
            ? outer.blocks.indexOf(to)
            : 0;
        if (cut <= 0 || cut >= outer.blocks.length) continue;
        const [head, tail] = [outer.blocks.slice(0, cut), outer.blocks.slice(cut)];
        consider([head, inner.blocks, tail], outer);
        consider(isInto ? [tail, head, inner.blocks] : [inner.blocks, tail, head], outer);
      }
    }
  }
}

export function extTsp(graph: BlockGraph): number[] {
  const chains = new Chains(graph);
  for (;;) {
    let best: Bond | undefined;
    for (const bond of chains.bonds) if (bond.gain > (best?.gain ?? 0)) best = bond;
    if (!best)
      return joinChains(
        graph,
        [...new Set(chains.chainOf)].map(({ blocks }) => blocks),
      );
    chains.join(best);
  }
}
