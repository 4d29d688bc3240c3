// The heart of `temporal`, in the family of Ward's agglomerative clustering.
//
// When two clusters are joined, every window that needs only one of them drags the other's bytes in
// with it: that is the join's waste. Every window that needs both may save a page. So the join with
// the least waste for each shared window goes first, until none is left. With 100 bytes each:
//
//     window   1 2 3 4        join    shared   waste
//     a        x x x .        a, b      3       100      in window 4, b drags a in
//     b        x x x x        b, c      1       300
//     c        . . . x        a, c      0       400
//
// So a and b are joined first, and from then on count as 200 bytes that are in all four windows.

import { DisjointSets } from "../../../support/disjoint-sets";
import { NONE, range, sortFalling } from "../arrays";
import type { Pairs } from "../bonds";
import { Queue } from "../queue";
import type { BitRows } from "./bit-rows";
import { Paths } from "./paths";
import { likelyPairs, type Presence, presenceIn } from "./presence";

/** A window drags in only as much of a large function as shares a page with it: half a page. */
const MAX_WASTED_BYTES = 2048;
/**
 * A quarter of what the TLB covers. Clusters stop here and are sorted by heat instead, which keeps
 * the hottest pages adjacent, and so spread evenly over the TLB's sets.
 */
const MAX_CLUSTER_BYTES = 128 << 10;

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
  private readonly rows: DisjointSets;

  constructor(presence: Presence, sizes: Uint32Array) {
    const rowSizes = presence.nodes.map((node) => sizes[node]);
    this.paths = new Paths(rowSizes, presence.sets);
    this.sets = presence.sets.copy();
    this.counts = presence.counts.slice();
    this.bytes = new Float64Array(rowSizes).map((size) => Math.min(size, MAX_WASTED_BYTES));
    this.heat = this.bytes.map((size, row) => size * this.counts[row]);
    this.rows = new DisjointSets(rowSizes.length);
  }

  of(row: number): number {
    return this.rows.headOf(row);
  }

  bytesOf(a: number, b: number): number {
    return this.bytes[a] + this.bytes[b];
  }

  /** Every row, with the densest cluster first. */
  order(): number[] {
    const clusters = range(this.bytes.length).filter((row) => this.bytes[row] > 0);
    const densities = this.heat.map((heat, row) => heat / this.bytes[row]);
    return Array.from(sortFalling(clusters, densities)).flatMap((row) => this.paths.items(row));
  }

  /** Shared windows for each byte of waste. */
  score(a: number, b: number): number {
    const { bytes, counts } = this;
    const shared = this.sets.overlap(a, b);
    return shared / ((counts[a] - shared) * bytes[b] + (counts[b] - shared) * bytes[a] + 1);
  }

  join(a: number, b: number): void {
    const { sets, bytes, heat } = this;
    const kept = bytes[a] >= bytes[b] ? a : b;
    const moved = a + b - kept;
    this.rows.join(kept, moved);
    this.paths.join(kept, moved);
    sets.unite(kept, kept, moved);
    this.counts[kept] = sets.overlap(kept, kept);
    heat[kept] += heat[moved];
    bytes[kept] += bytes[moved];
    bytes[moved] = 0;
  }
}

/** A number of its own for each unordered pair. */
function pairKey(a: number, b: number): number {
  const high = Math.max(a, b);
  return (high * (high + 1)) / 2 + Math.min(a, b);
}

/** The joins that may be made, best first. */
class Candidates {
  /** The clusters of each pair when it was last scored, and their size then. */
  private readonly first: Uint32Array;
  private readonly second: Uint32Array;
  private readonly scoredAt: Uint32Array;
  /** Of pairs that come to mean the same two clusters, only the first stays. */
  private readonly scored = new Set<number>();
  private readonly queue: Queue;

  constructor(
    private readonly clusters: Clusters,
    { from, to }: Pairs,
  ) {
    this.first = from;
    this.second = to;
    this.scoredAt = new Uint32Array(from.length);
    this.queue = new Queue(new Float64Array(from.length));
  }

  joinAll(): void {
    const { first, second, queue } = this;
    first.forEach((a, pair) => {
      if (this.claim(a, second[pair])) this.offer(pair, a, second[pair]);
    });
    for (let pair = queue.pop(); pair !== NONE; pair = queue.pop()) this.consider(pair);
  }

  /** Waste grows with the clusters, so a pair is scored again only when it reaches the top. */
  private consider(pair: number): void {
    const { clusters } = this;
    const a = clusters.of(this.first[pair]);
    const b = clusters.of(this.second[pair]);
    const bytes = clusters.bytesOf(a, b);
    if (a === b || bytes > MAX_CLUSTER_BYTES) return;
    if (bytes === this.scoredAt[pair]) clusters.join(a, b);
    else if (this.moveTo(pair, a, b)) this.offer(pair, a, b);
  }

  /** False if another pair already stands for these clusters. */
  private moveTo(pair: number, a: number, b: number): boolean {
    const { first, second, scored } = this;
    if (a === first[pair] && b === second[pair]) return true;
    if (!this.claim(a, b)) return false;
    scored.delete(pairKey(first[pair], second[pair]));
    first[pair] = a;
    second[pair] = b;
    return true;
  }

  /** False if these clusters already have their pair. */
  private claim(a: number, b: number): boolean {
    const key = pairKey(a, b);
    if (this.scored.has(key)) return false;
    this.scored.add(key);
    return true;
  }

  private offer(pair: number, a: number, b: number): void {
    this.scoredAt[pair] = this.clusters.bytesOf(a, b);
    this.queue.set(pair, this.clusters.score(a, b));
  }
}

/** The nodes that are in any window, in order. */
export function clusterByWindows(windows: readonly Uint32Array[], sizes: Uint32Array): Uint32Array {
  const presence = presenceIn(windows, sizes.length);
  const clusters = new Clusters(presence, sizes);
  new Candidates(clusters, likelyPairs(windows, presence)).joinAll();
  return new Uint32Array(clusters.order()).map((row) => presence.nodes[row]);
}
