// Runs an algorithm over the calls between nodes.

import type { Calls } from "../../profile/profile";
import { chooseAlgorithm } from "../layout/algorithms";
import type { LayoutGraph } from "../layout/graph";
import { betweenMovable, movableFirst, prune } from "./edges";
import { type CallGraph, layoutGraph } from "./graph";
import type { Node } from "./nodes";
import type { LayoutOptions } from "./options";

export interface Grouping {
  readonly algorithm: string;
  readonly groups: readonly (readonly Node[])[];
  readonly calls?: CallGraph;
  /** The weight at and under which edges were ignored. */
  readonly cutoff?: number;
}

function graphFor(calls: CallGraph, edges: Calls, options: LayoutOptions): LayoutGraph {
  const { movableCount, nodes } = calls;
  const { algorithm, useMaxCount } = options;
  // As in the plugin that this one replaces, Pettis-Hansen ends by joining what shares a library call.
  return algorithm === "pettis-hansen"
    ? layoutGraph(calls, movableFirst(edges, movableCount), nodes.length, useMaxCount)
    : layoutGraph(calls, betweenMovable(edges, movableCount), movableCount, useMaxCount);
}

export function groupNodes(calls: CallGraph, options: LayoutOptions): Grouping {
  const { edges, cutoff } = prune(calls, options.edgeCutoff);
  const graph = graphFor(calls, edges, options);
  const { name, run } = chooseAlgorithm(options.algorithm, graph);
  const groups = run(graph)
    .map((group) => [...group].filter((id) => id < calls.movableCount).map((id) => calls.nodes[id]))
    .filter((group) => group.length > 0);
  return { algorithm: name, groups, calls, cutoff };
}
