// The algorithms by name, and the choice among them.

import { sum } from "../support/collections";
import { c3 } from "./c3";
import { cdsort } from "./cdsort";
import type { Algorithm, Graph } from "./graph";
import { pettisHansen } from "./pettis-hansen";
import { temporal } from "./temporal/temporal";

export const ALGORITHM_NAMES = ["auto", "pettis-hansen", "c3", "cdsort", "temporal"] as const;

export type AlgorithmName = (typeof ALGORITHM_NAMES)[number];

type Named = Exclude<AlgorithmName, "auto">;

const ALGORITHMS: Record<Named, Algorithm> = {
  "pettis-hansen": pettisHansen,
  c3,
  cdsort,
  temporal,
};

/** What an instruction TLB covers: 128 pages. */
const TLB_REACH_BYTES = 128 * 4096;

/**
 * `temporal` is about which code shares pages. When all that ran fits the TLB in any order, and
 * there are only calls to go by, short calls are what is left to gain.
 */
function bestFor({ sizes, edges, windows }: Graph): Named {
  if (windows.members.length > 0) return "temporal";
  return edges.from.length > 0 && sum(sizes) > TLB_REACH_BYTES ? "temporal" : "cdsort";
}

/** Resolves `auto` to the algorithm that measures best on this kind of profile. */
export function chooseAlgorithm(
  name: AlgorithmName,
  graph: Graph,
): { name: AlgorithmName; run: Algorithm } {
  const chosen = name === "auto" ? bestFor(graph) : name;
  return { name: chosen, run: ALGORITHMS[chosen] };
}
