// Lets an algorithm that reads only calls serve every kind of profile.
//
// A window lists functions in the order first seen, so neighbours in it are mostly a caller and its
// callee, or two callees of one caller. Each such pair counts as a call. What then still has no
// edge, but is known to have run, follows the algorithm's groups.

import type { Calls } from "../../profile/profile";
import { sum } from "../../support/collections";
import { firstOccurrences, NONE, range, sortFalling } from "./arrays";
import type { Algorithm, Groups, LayoutGraph } from "./graph";

/** The graph's edges and those that its windows imply, each kind with half of the weight. */
function impliedEdges({ sizes, edges, windows }: LayoutGraph): Calls {
  const { starts, members, weights } = windows;
  const most = edges.from.length + members.length;
  const callee = new Uint32Array(most);
  const amount = new Float64Array(most);
  const next = new Int32Array(most);
  const first = new Int32Array(sizes.length).fill(NONE);
  let calls = 0;
  const add = (from: number, to: number, weight: number): void => {
    callee[calls] = to;
    amount[calls] = weight;
    next[calls] = first[from];
    first[from] = calls++;
  };

  for (let e = 0; e < edges.from.length; e++) add(edges.from[e], edges.to[e], edges.count[e]);
  const implied = sum(weights.map((weight, w) => weight * (starts[w + 1] - starts[w])));
  const scale = calls ? sum(edges.count) / implied : 1;
  for (let w = 0; w < weights.length; w++) {
    for (let i = starts[w] + 1; i < starts[w + 1]; i++) {
      add(members[i - 1], members[i], weights[w] * scale);
    }
  }

  const from = new Uint32Array(calls);
  const to = new Uint32Array(calls);
  const count = new Float64Array(calls);
  const offset = new Int32Array(calls).fill(NONE);
  const latestTo = new Int32Array(sizes.length).fill(NONE);
  let length = 0;
  for (let node = 0; node < sizes.length; node++) {
    const firstEdge = length;
    for (let call = first[node]; call !== NONE; call = next[call]) {
      if (latestTo[callee[call]] < firstEdge) latestTo[callee[call]] = length++;
      const e = latestTo[callee[call]];
      from[e] = node;
      to[e] = callee[call];
      count[e] += amount[call];
      if (call < edges.offset.length) offset[e] = edges.offset[call];
    }
  }
  return {
    from: from.subarray(0, length),
    to: to.subarray(0, length),
    count: count.subarray(0, length),
    offset: offset.subarray(0, length),
  };
}

function weightAt(ends: Uint32Array, { sizes, edges }: LayoutGraph): Float64Array {
  const totals = new Float64Array(sizes.length);
  for (let e = 0; e < ends.length; e++) totals[ends[e]] += edges.count[e];
  return totals;
}

/** By node: the weight of its calls from others. */
export function incomingCalls(graph: LayoutGraph): Float64Array {
  return weightAt(graph.edges.to, graph);
}

/** By node: the weight of its calls to others. */
export function outgoingCalls(graph: LayoutGraph): Float64Array {
  return weightAt(graph.edges.from, graph);
}

/** By node: 1 if it calls or is called. */
export function hasEdge({ sizes, edges }: LayoutGraph): Uint8Array {
  const connected = new Uint8Array(sizes.length);
  for (let e = 0; e < edges.to.length; e++) connected[edges.from[e]] = connected[edges.to[e]] = 1;
  return connected;
}

/** The same graph with its windows turned into edges. */
function withImpliedCalls(graph: LayoutGraph): LayoutGraph {
  if (graph.windows.members.length === 0) return graph;
  const edges = impliedEdges(graph);
  const incoming = incomingCalls({ ...graph, edges });
  return { ...graph, edges, counts: incoming.map((n, node) => Math.max(n, graph.counts[node])) };
}

/**
 * Adds a last group of the nodes that ran but are in no group: by falling time a byte, and then in
 * the order of first execution, which packs start-up code together.
 */
export function withRemainder(graph: LayoutGraph, groups: Groups): Groups {
  const { sizes, times, windows, startup } = graph;
  const placed = new Uint8Array(sizes.length);
  for (const group of groups) for (let i = 0; i < group.length; i++) placed[group[i]] = 1;

  const timed = range(sizes.length).filter((node) => times[node] > 0 && !placed[node]);
  const densities = times.map((time, node) => time / sizes[node]);
  const ran = [sortFalling(timed, densities), startup, windows.members];
  const remainder = firstOccurrences(ran, placed);
  return remainder.length ? [...groups, remainder] : groups;
}

/** Makes an algorithm for any profile out of one that looks at calls alone. */
export function fromCalls(cluster: Algorithm): Algorithm {
  return (graph) => withRemainder(graph, cluster(withImpliedCalls(graph)));
}
