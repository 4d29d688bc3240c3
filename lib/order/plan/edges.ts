// Which calls the layout gets to see.

import type { Calls } from "../../profile/profile";
import { sum } from "../../support/collections";
import type { CallGraph } from "./graph";
import type { LayoutOptions } from "./options";

/** For each edge, the calls between its two nodes in both directions; and whether it is the first. */
export function pairWeights({ nodes, edges }: CallGraph): { weight: number; isFirst: boolean }[] {
  const firsts = new Map<number, { weight: number; isFirst: boolean }>();
  return Array.from(edges.count, (weight, edge) => {
    const [from, to] = [edges.from[edge], edges.to[edge]];
    const reverse = firsts.get(to * nodes.length + from);
    if (reverse) reverse.weight += weight;
    const pair = { weight: reverse?.weight ?? weight, isFirst: !reverse };
    firsts.set(from * nodes.length + to, pair);
    return pair;
  });
}

function select({ from, to, count, offset }: Calls, keep: (edge: number) => boolean): Calls {
  const isKept = (_: number, edge: number): boolean => keep(edge);
  return {
    from: from.filter(isKept),
    to: to.filter(isKept),
    count: count.filter(isKept),
    offset: offset.filter(isKept),
  };
}

/** Applies `edge_cutoff`. `cutoff` is the weight that it comes to, if one was asked for. */
export function prune(
  calls: CallGraph,
  { absolute, percent }: LayoutOptions["edgeCutoff"],
): { edges: Calls; cutoff?: number } {
  if (absolute === undefined && percent === undefined) return { edges: calls.edges };
  const pairs = pairWeights(calls);
  const heaviest = pairs.reduce((most, { weight }) => Math.max(most, weight), 0);
  const relative = percent === 100 ? heaviest : Math.floor((heaviest * (percent ?? 0)) / 100);
  const cutoff = Math.max(absolute ?? 0, relative);
  return { edges: select(calls.edges, (edge) => pairs[edge].weight > cutoff), cutoff };
}

export function betweenMovable(edges: Calls, movableCount: number): Calls {
  return select(edges, (edge) => Math.max(edges.from[edge], edges.to[edge]) < movableCount);
}

/** Scales down the edges that have an end outside the link, until all of them weigh less than any other. */
export function movableFirst(edges: Calls, movableCount: number): Calls {
  const scale = 1 / (2 * sum(edges.count));
  const count = edges.count.map((each, edge) =>
    Math.max(edges.from[edge], edges.to[edge]) < movableCount ? each : each * scale,
  );
  return { ...edges, count };
}
