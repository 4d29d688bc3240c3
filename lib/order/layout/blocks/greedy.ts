// Greedy chains, after Pettis and Hansen (PLDI 1990): by falling weight, an edge becomes a fall-through
// if it leads from the end of one chain to the start of another. It is the control for ext-tsp.ts.

import { type BlockGraph, joinChains } from "./graph";
import { Rows } from "./rows";

export function greedyChains(graph: BlockGraph): number[] {
  const rows = new Rows(graph.sizes);
  const { first, last } = rows.blocks;
  for (const { from, to } of [...graph.edges].sort((a, b) => b.weight - a.weight)) {
    const [front, back] = [rows.of[from], rows.of[to]];
    if (to !== 0 && front !== back && last[front] === from && first[back] === to)
      rows.concatenate(front, back);
  }
  return joinChains(graph, rows.all());
}
