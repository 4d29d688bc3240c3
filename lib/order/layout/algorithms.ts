// The algorithms by name, and the choice among them.

import { sum } from "../../support/collections";
import { quote, TsreorderError } from "../../support/errors";
import { c3 } from "./c3";
import { cdsort } from "./cdsort";
import type { Algorithm, LayoutGraph } from "./graph";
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
export function bestFor({ sizes, edges, windows }: LayoutGraph): Named {
  if (windows.members.length > 0) return "temporal";
  return edges.from.length > 0 && sum(sizes) > TLB_REACH_BYTES ? "temporal" : "cdsort";
}

/** The name may come from a caller that has no types. */
export function algorithmNamed(name: Named): Algorithm {
  if (Object.hasOwn(ALGORITHMS, name)) return ALGORITHMS[name];
  const text = `unknown algorithm ${quote(String(name))}; choose from ${ALGORITHM_NAMES.join(", ")}`;
  throw new TsreorderError("USAGE", text);
}

/** Resolves `auto` to the algorithm that measures best on this kind of profile. */
export function chooseAlgorithm(
  name: AlgorithmName,
  graph: LayoutGraph,
): { name: AlgorithmName; run: Algorithm } {
  const chosen = name === "auto" ? bestFor(graph) : name;
  return { name: chosen, run: algorithmNamed(chosen) };
}
