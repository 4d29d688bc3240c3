// Greedy chains, after Pettis and Hansen (PLDI 1990): by falling weight, an edge becomes a fall-through
// if it leads from the end of one chain to the start of another. It is the control for ext-tsp.ts.

import { type BlockGraph, joinChains } from "./graph";

export function greedyChains(graph: BlockGraph): number[] {
  const chainOf = graph.sizes.map((_, block) => [block]);
  for (const { from, to } of [...graph.edges].sort((a, b) => b.weight - a.weight)) {
    const [first, second] = [chainOf[from], chainOf[to]];
    if (to === 0 || first === second || first.at(-1) !== from || second[0] !== to) continue;
    for (const block of second) chainOf[first[first.push(block) - 1]] = first;
  }
  return joinChains(graph, [...new Set(chainOf)]);
}
