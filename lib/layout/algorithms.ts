// The algorithms by name, and the choice among them.

import { c3 } from "./c3";
import { cdsort } from "./cdsort";
import type { Algorithm, Graph } from "./graph";
import { pettisHansen } from "./pettis-hansen";

export const ALGORITHM_NAMES = ["auto", "pettis-hansen", "c3", "cdsort"] as const;

export type AlgorithmName = (typeof ALGORITHM_NAMES)[number];

const ALGORITHMS: Record<Exclude<AlgorithmName, "auto">, Algorithm> = {
  "pettis-hansen": pettisHansen,
  c3,
  cdsort,
};

/** Resolves `auto` to the algorithm that measures best on this kind of profile. */
export function chooseAlgorithm(
  name: AlgorithmName,
  _graph: Graph,
): { name: AlgorithmName; run: Algorithm } {
  const chosen = name === "auto" ? "cdsort" : name;
  return { name: chosen, run: ALGORITHMS[chosen] };
}
