// The algorithms, as the package offers them. They also take a graph under its deprecated names.

import type { Calls, Windows } from "../../profile/profile";
import { type AlgorithmName, algorithmNamed, bestFor } from "../layout/algorithms";
import type { Groups, LayoutGraph } from "../layout/graph";

/** @deprecated Use `Windows`. */
export type WorkingSets = Windows;

/** @deprecated Use `Calls`, whose `count` is this `weight`. */
export interface Edges extends Omit<Calls, "count"> {
  readonly weight: Float64Array;
}

/** @deprecated Use `LayoutGraph`, whose edges are a profile's `Calls`. */
export interface Graph extends Omit<LayoutGraph, "edges"> {
  readonly edges: Edges;
}

/** @deprecated Use `ChosenAlgorithm["run"]`. */
export type Algorithm = (graph: Graph) => Groups;

export interface ChosenAlgorithm {
  /** Never `auto`. */
  name: AlgorithmName;
  run: (graph: LayoutGraph | Graph) => Groups;
}

function withCounts(graph: LayoutGraph | Graph): LayoutGraph {
  const { edges } = graph;
  return { ...graph, edges: "weight" in edges ? { ...edges, count: edges.weight } : edges };
}

/** The algorithm of this name, or for `auto` the one that suits the graph. Throws for any other. */
export function chooseAlgorithm(name: AlgorithmName, graph: LayoutGraph | Graph): ChosenAlgorithm {
  const chosen = name === "auto" ? bestFor(withCounts(graph)) : name;
  const run = algorithmNamed(chosen);
  return { name: chosen, run: (each) => run(withCounts(each)) };
}
