// Which calls the layout gets to see.

import type { Edges } from "../layout/graph";
import { sum } from "../support/collections";
import type { CallGraph } from "./graph";
import type { LayoutOptions } from "./options";

/** For each edge, the calls between its two nodes in both directions; and whether it is the first. */
export function pairWeights({ nodes, edges }: CallGraph): { weight: number; isFirst: boolean }[] {
  const firsts = new Map<number, { weight: number; isFirst: boolean }>();
  return Array.from(edges.weight, (weight, edge) => {
    const [from, to] = [edges.from[edge], edges.to[edge]];
    const reverse = firsts.get(to * nodes.length + from);
    if (reverse) reverse.weight += weight;
    const pair = { weight: reverse?.weight ?? weight, isFirst: !reverse };
    firsts.set(from * nodes.length + to, pair);
    return pair;
  });
}

function select(edges: Edges, keep: (edge: number) => boolean): Edges {
  const kept = edges.from.map((_, edge) => edge).filter(keep);
  return {
    from: kept.map((edge) => edges.from[edge]),
    to: kept.map((edge) => edges.to[edge]),
    weight: new Float64Array(kept).map((edge) => edges.weight[edge]),
    offset: new Int32Array(kept).map((edge) => edges.offset[edge]),
  };
}

/** Applies `edge_cutoff`. `cutoff` is the weight that it comes to, if one was asked for. */
export function prune(
  calls: CallGraph,
  { absolute, percent }: LayoutOptions["edgeCutoff"],
): { edges: Edges; cutoff?: number } {
  if (absolute === undefined && percent === undefined) return { edges: calls.edges };
  const pairs = pairWeights(calls);
  const heaviest = pairs.reduce((most, { weight }) => Math.max(most, weight), 0);
  const relative = percent === 100 ? heaviest : Math.floor((heaviest * (percent ?? 0)) / 100);
  const cutoff = Math.max(absolute ?? 0, relative);
  return { edges: select(calls.edges, (edge) => pairs[edge].weight > cutoff), cutoff };
}

export function betweenMovable(edges: Edges, movableCount: number): Edges {
  return select(edges, (edge) => Math.max(edges.from[edge], edges.to[edge]) < movableCount);
}

/** Scales down the edges that have an end outside the link, until all of them weigh less than any other. */
export function movableFirst(edges: Edges, movableCount: number): Edges {
  const scale = 1 / (2 * sum(edges.weight));
  const weight = edges.weight.map((each, edge) =>
    Math.max(edges.from[edge], edges.to[edge]) < movableCount ? each : each * scale,
  );
  return { ...edges, weight };
}
