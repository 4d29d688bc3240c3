// Lays out a generated graph with the built package, in a process of its own, and prints the seconds
// and megabytes it took.
//
//   tsx large-graph.ts ALGORITHM NODES

import type { AlgorithmName } from "../../lib/order/layout/algorithms";
import { range } from "../../lib/order/layout/arrays";
import type { LayoutGraph } from "../../lib/order/layout/graph";
import { Random } from "../../lib/order/layout/random";
import type { Calls, Windows } from "../../lib/profile/profile";

const { chooseAlgorithm } =
  require("../../dist/order/layout/algorithms") as typeof import("../../lib/order/layout/algorithms");

const CALLS_PER_NODE = 5;
/** How many calls go to hubs, and how many come from them. The rest stay within a module. */
const TO_HUBS = 0.3;
const FROM_HUBS = 0.05;
const MODULE_NODES = 200;
/** A recording holds this many windows, of this many functions, however large the program. */
const WINDOWS = 4000;
const WINDOW_NODES = 400;

const random = new Random(1);

/** From 1 up to `limit`, as often in each power of ten. As a node, 1 is the greatest hub. */
function skewed(limit: number): number {
  return Math.floor(limit ** random.next());
}

function near(node: number, nodes: number): number {
  return (node + Math.floor(random.next() * MODULE_NODES)) % nodes;
}

function generateEdges(nodes: number): Calls {
  const count = nodes * CALLS_PER_NODE;
  const from = new Uint32Array(count);
  const to = new Uint32Array(count);
  // Node `i` gets edges of its own, each to or from a different node.
  for (let node = 0, e = 0; node < nodes; node++) {
    const others = [node];
    while (others.length <= CALLS_PER_NODE) {
      const kind = random.next();
      const other = kind < TO_HUBS + FROM_HUBS ? skewed(nodes) : near(node, nodes);
      if (others.includes(other)) continue;
      others.push(other);
      [from[e], to[e]] = kind < FROM_HUBS ? [other, node] : [node, other];
      e++;
    }
  }
  const counts = new Float64Array(count).map(() => skewed(1e6));
  return { from, to, count: counts, offset: new Int32Array(count).fill(-1) };
}

function generateWindows(nodes: number, count: number): Windows {
  const members = new Uint32Array(count * WINDOW_NODES);
  for (let w = 0; w < count; w++) {
    const window = new Set<number>();
    while (window.size < WINDOW_NODES) {
      const module = skewed(nodes / MODULE_NODES) * MODULE_NODES;
      for (let i = 0; i < 20 && window.size < WINDOW_NODES; i++) window.add(near(module, nodes));
    }
    members.set([...window], w * WINDOW_NODES);
  }
  const starts = range(count + 1).map((w) => w * WINDOW_NODES);
  return { starts, members, weights: new Float64Array(count).fill(1) };
}

function generate(nodes: number, windows: number): LayoutGraph {
  const edges = generateEdges(nodes);
  const counts = new Float64Array(nodes);
  for (let e = 0; e < edges.to.length; e++) counts[edges.to[e]] += edges.count[e];
  return {
    sizes: new Uint32Array(nodes).map(() => 16 * skewed(256)),
    counts,
    times: new Float64Array(nodes),
    edges,
    windows: generateWindows(nodes, windows),
    startup: new Uint32Array(0),
    inputOrder: range(nodes),
  };
}

const name = process.argv[2] as AlgorithmName;
const nodes = Number(process.argv[3]);
const graph = generate(nodes, name === "temporal" ? WINDOWS : 0);
const began = performance.now();
const groups = chooseAlgorithm(name, graph).run(graph);
const seconds = (performance.now() - began) / 1000;
const placed = groups.reduce((total, group) => total + group.length, 0);
if (placed !== nodes) throw new Error(`${name} placed ${placed} of ${nodes} nodes`);
console.log(`${seconds} ${(process.resourceUsage().maxRSS * 1024) / 1e6}`);
