// Call-chain clustering, from Ottoni and Maher, "Optimizing Function Placement for Large-Scale
// Data-Center Applications", CGO 2017, with the limits that lld's `hfsort` adds.
//
// A call goes from somewhere inside the caller to the start of the callee, so it is shortest when
// the callee comes after. Take the functions by falling density, and append each one's chain to
// that of its heaviest caller. Then sort the chains by density.

import { NONE, range, sortFalling } from "./arrays";
import { fromCalls, hasEdge, incomingCalls } from "./calls";
import { Chains } from "./chains";
import type { Algorithm, Groups, LayoutGraph } from "./graph";

/** A caller with no more than this share of a function's calls has no claim to it. */
const MIN_CALLER_SHARE = 0.1;
/** Half a huge page. Beyond it, joining brings nothing closer in any cache. */
const MAX_CHAIN_BYTES = 1 << 20;
/** A chain refuses a callee that would divide its density by more than this. */
const MAX_DILUTION = 8;

function cluster(graph: LayoutGraph): Groups {
  const { sizes, counts, edges } = graph;
  const heaviestCaller = new Int32Array(sizes.length).fill(NONE);
  const claim = incomingCalls(graph).map((calls) => MIN_CALLER_SHARE * calls);
  for (let e = 0; e < edges.to.length; e++) {
    if (edges.count[e] <= claim[edges.to[e]]) continue;
    claim[edges.to[e]] = edges.count[e];
    heaviestCaller[edges.to[e]] = edges.from[e];
  }

  const chains = new Chains(sizes, counts);
  const densities = counts.map((count, node) => count / sizes[node]);
  for (const node of sortFalling(range(sizes.length), densities)) {
    if (heaviestCaller[node] === NONE) continue;
    const caller = chains.of[heaviestCaller[node]];
    const callee = chains.of[node];
    const bytes = chains.bytes[caller] + chains.bytes[callee];
    if (caller === callee || bytes > MAX_CHAIN_BYTES) continue;
    const density = (chains.heat[caller] + chains.heat[callee]) / bytes;
    if (density * MAX_DILUTION < chains.density(caller)) continue;
    if (chains.lengths[caller] >= chains.lengths[callee]) chains.join(caller, callee, false);
    else chains.join(callee, caller, true);
  }
  const connected = hasEdge(graph);
  return chains.byDensity((chain) => connected[chain] === 1);
}

export const c3: Algorithm = fromCalls(cluster);
