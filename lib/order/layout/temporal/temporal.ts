// Temporal ordering: functions that run at about the same time share pages, whether or not they call
// each other. It is this project's own.
//
// A window is the set of functions that ran in one short stretch, and the aim is that each window
// touches few pages. Windows are recorded, or else guessed from call counts. Code in no window
// follows: in the order of its first execution where that is known, which packs start-up code
// together, and else in the order of the source.

import type { Windows } from "../../../profile/profile";
import { sum } from "../../../support/collections";
import { firstOccurrences, pickEvenly, range } from "../arrays";
import { hasEdge, withRemainder } from "../calls";
import type { Algorithm, LayoutGraph } from "../graph";
import { clusterByWindows } from "./clusters";
import { neighbourWindows } from "./neighbours";
import { simulateWindows } from "./simulate";

/** Time grows with the number of windows, and the layout hardly improves beyond these. */
const MAX_WINDOWS = 2048;
/** From call counts, in two ways. The link waits for these, and more would save few misses. */
const SIMULATED_WINDOWS = 672;
const NEIGHBOUR_WINDOWS = 96;
const GUESSED_WINDOWS = SIMULATED_WINDOWS + NEIGHBOUR_WINDOWS;

/** Windows of equal weight: heavy ones repeated and, if there are too many, light ones left out. */
function evenlyWeighted({ starts, members, weights }: Windows, most: number): Uint32Array[] {
  if (members.length === 0) return [];
  const lightest = weights.reduce((a, b) => Math.min(a, b));
  const count = Math.min(most, Math.round(sum(weights) / lightest));
  return Array.from(pickEvenly(weights, count), (w) => members.subarray(starts[w], starts[w + 1]));
}

/** A profile with both windows and calls gets as many windows from the one as from the other. */
function windowsOf(graph: LayoutGraph): Uint32Array[] {
  if (graph.edges.from.length === 0) return evenlyWeighted(graph.windows, MAX_WINDOWS);
  const recorded = evenlyWeighted(graph.windows, GUESSED_WINDOWS);
  const copies = Math.floor(GUESSED_WINDOWS / (recorded.length || 1)) || 1;
  const repeated = recorded.flatMap((window) => Array<Uint32Array>(copies).fill(window));
  const simulated = simulateWindows(graph, SIMULATED_WINDOWS);
  return [...repeated, ...simulated, ...neighbourWindows(graph, NEIGHBOUR_WINDOWS)];
}

/** One group: where clusters end means nothing to the reader of a layout. */
export const temporal: Algorithm = (graph) => {
  const hot = clusterByWindows(windowsOf(graph), graph.sizes);
  const connected = hasEdge(graph);
  const orders = [graph.inputOrder ?? new Uint32Array(0), range(connected.length)];
  const called = orders.map((nodes) => nodes.filter((node) => connected[node]));
  const parts = withRemainder(graph, [hot, graph.startup, ...called]);
  const order = firstOccurrences(parts, new Uint8Array(graph.sizes.length));
  return order.length ? [order] : [];
};
