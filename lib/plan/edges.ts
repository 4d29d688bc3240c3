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

function select({ from, to, weight, offset }: Edges, keep: (edge: number) => boolean): Edges {
  const kept = {
    from: from.slice(),
    to: to.slice(),
    weight: weight.slice(),
    offset: offset.slice(),
  };
  let length = 0;
  for (let edge = 0; edge < from.length; edge++) {
    if (!keep(edge)) continue;
    kept.from[length] = from[edge];
    kept.to[length] = to[edge];
    kept.weight[length] = weight[edge];
    kept.offset[length++] = offset[edge];
  }
  return {
    from: kept.from.subarray(0, length),
    to: kept.to.subarray(0, length),
    weight: kept.weight.subarray(0, length),
    offset: kept.offset.subarray(0, length),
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
