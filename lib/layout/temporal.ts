// Temporal ordering: functions that run at about the same time share pages, whether or not they call
// each other. It is this project's own, in the family of Ward's agglomerative clustering.
//
// A window is the set of functions that ran in one short stretch. The aim is that each window
// touches few pages. When two clusters are joined, every window that needs only one of them drags
// the other's bytes in with it: that is the join's waste. Every window that needs both may save a
// page. So the join with the least waste for each shared window goes first, until none is left.
//
// Windows are recorded, or else simulated from call counts. Code in no window follows: in the order
// of its first execution where that is known, which packs start-up code together.

import { sum } from "../support/collections";
import { firstOccurrences, NONE, pickEvenly, range, sortFalling } from "./arrays";
import type { BitRows } from "./bit-rows";
import { c3 } from "./c3";
import { withRemainder } from "./calls";
import type { Algorithm, Graph, WorkingSets } from "./graph";
import { Links } from "./links";
import { Paths } from "./paths";
import { likelyPairs, type Presence, presenceIn } from "./presence";
import { Queue } from "./queue";
import { simulateWindows } from "./simulate";

/** Time grows with the number of windows, and the layout hardly improves beyond these. */
const MAX_WINDOWS = 2048;
const SIMULATED_WINDOWS = MAX_WINDOWS / 2;
/** A window drags in only as much of a large function as shares a page with it: half a page. */
const MAX_WASTED_BYTES = 2048;
/**
 * A quarter of what the TLB covers. Clusters stop here and are sorted by heat instead, which keeps
 * the hottest pages adjacent, and so spread evenly over the TLB's sets.
 */
const MAX_CLUSTER_BYTES = 128 << 10;

const NO_WINDOWS: WorkingSets = {
  starts: new Uint32Array(1),
  members: new Uint32Array(0),
  weights: new Float64Array(0),
};

/** Windows of equal weight: heavy ones repeated and, if there are too many, light ones left out. */
function evenlyWeighted({ starts, members, weights }: WorkingSets, most: number): Uint32Array[] {
  if (members.length === 0) return [];
  const lightest = weights.reduce((a, b) => Math.min(a, b));
  const count = Math.min(most, Math.round(sum(weights) / lightest));
  return Array.from(pickEvenly(weights, count), (w) => members.subarray(starts[w], starts[w + 1]));
}

/** A profile with both windows and calls gets as many windows from the one as from the other. */
function windowsOf(graph: Graph): Uint32Array[] {
  if (graph.edges.from.length === 0) return evenlyWeighted(graph.windows, MAX_WINDOWS);
  const recorded = evenlyWeighted(graph.windows, MAX_WINDOWS / 2);
  const copies = Math.floor(SIMULATED_WINDOWS / (recorded.length || 1)) || 1;
  const repeated = recorded.flatMap((window) => Array<Uint32Array>(copies).fill(window));
  return [...repeated, ...simulateWindows(graph, SIMULATED_WINDOWS)];
}

/** A cluster goes by the number of one of its rows. */
class Clusters {
  private readonly paths: Paths;
  /** By cluster: the windows that need any of it, and how many they are. */
  private readonly sets: BitRows;
  private readonly counts: Uint32Array;
  /** By cluster: 0 once it has joined another. */
  private readonly bytes: Float64Array;
  /** By cluster: the bytes of it that each window needs, added up. */
  private readonly heat: Float64Array;
  private readonly links: Links;
  private readonly queue: Queue;
  /** The size of a link's two clusters when it was last scored. */
  private readonly scoredAt: Uint32Array;

  constructor(windows: readonly Uint32Array[], presence: Presence, sizes: Uint32Array) {
    const rowSizes = presence.nodes.map((node) => sizes[node]);
    this.paths = new Paths(rowSizes, presence.sets);
    this.sets = presence.sets.copy();
    this.counts = presence.counts.slice();
    this.bytes = new Float64Array(rowSizes).map((size) => Math.min(size, MAX_WASTED_BYTES));
    this.heat = this.bytes.map((size, row) => size * this.counts[row]);

    const pairs = likelyPairs(windows, presence);
    const scores = new Float64Array(pairs.from.length);
    this.scoredAt = new Uint32Array(scores.length);
    // Pairs that come twice are dropped at once, before there is a queue.
    this.links = new Links(rowSizes.length, pairs, (_, dropped) => this.queue?.set(dropped, 0));
    for (let link = 0; link < scores.length; link++) {
      if (this.links.has(link)) scores[link] = this.score(link);
    }
    this.queue = new Queue(scores);
  }

  /** Waste grows with the clusters, so a link is scored again only when it reaches the top. */
  joinAll(): void {
    const { queue, links, bytes } = this;
    for (let link = queue.pop(); link !== NONE; link = queue.pop()) {
      const a = links.first(link);
      const b = links.second(link);
      if (bytes[a] + bytes[b] > MAX_CLUSTER_BYTES) links.remove(link);
      else if (bytes[a] + bytes[b] !== this.scoredAt[link]) queue.set(link, this.score(link));
      else {
        const moved = links.contract(link);
        this.join(a + b - moved, moved);
      }
    }
  }

  /** Every row, with the densest cluster first. */
  order(): number[] {
    const clusters = range(this.bytes.length).filter((row) => this.bytes[row] > 0);
    const densities = this.heat.map((heat, row) => heat / this.bytes[row]);
    return Array.from(sortFalling(clusters, densities)).flatMap((row) => this.paths.items(row));
  }

  /** Shared windows for each byte of waste. */
  private score(link: number): number {
    const { links, bytes, counts } = this;
    const a = links.first(link);
    const b = links.second(link);
    const shared = this.sets.overlap(a, b);
    const waste = (counts[a] - shared) * bytes[b] + (counts[b] - shared) * bytes[a];
    this.scoredAt[link] = bytes[a] + bytes[b];
    return shared / (waste + 1);
  }

  private join(kept: number, moved: number): void {
    const { sets, bytes, heat } = this;
    this.paths.join(kept, moved);
    sets.unite(kept, kept, sets, moved);
    this.counts[kept] = sets.overlap(kept, kept);
    heat[kept] += heat[moved];
    bytes[kept] += bytes[moved];
    bytes[moved] = 0;
  }
}

/** The nodes that are in any window, in order. */
function cluster(windows: readonly Uint32Array[], sizes: Uint32Array): Uint32Array {
  const presence = presenceIn(windows, sizes.length);
  const clusters = new Clusters(windows, presence, sizes);
  clusters.joinAll();
  return new Uint32Array(clusters.order()).map((row) => presence.nodes[row]);
}

/** One group: where clusters end means nothing to the reader of a layout. */
export const temporal: Algorithm = (graph) => {
  const hot = cluster(windowsOf(graph), graph.sizes);
  const called = graph.edges.from.length ? c3({ ...graph, windows: NO_WINDOWS }) : [];
  const parts = withRemainder(graph, [hot, graph.startup, ...called]);
  const order = firstOccurrences(parts, new Uint8Array(graph.sizes.length));
  return order.length ? [order] : [];
};
