// Cache-directed sort, the default of lld and BOLT, from LLVM's description of it.
//
// Greedily join the two chains, in the order, that gains most for each byte of the smaller. A join
// gains in two ways: calls between the chains become short, and a small model cache misses less
// when hot code is dense. Then sort the chains by density. Where lld takes every call to sit in the
// middle of its caller, this uses the real place when the profile has it.
//
// A bond's gain falls as its chains grow, so it is worked out again only when it reaches the top of
// the queue. That keeps a function with a million callers from costing a million steps a join.

import { sum } from "../../support/collections";
import { NONE, range } from "./arrays";
import { Bonds } from "./bonds";
import { fromCalls, hasEdge, outgoingCalls } from "./calls";
import { Chains } from "./chains";
import type { Algorithm, Groups, LayoutGraph } from "./graph";
import { Queue } from "./queue";

/** The model cache, and how much its misses count beside distance: LLVM's values. */
const CACHE_ENTRIES = 16;
const CACHE_ENTRY_BYTES = 2048;
const FREQUENCY_SCALE = 0.25;
/** Longer chains would mix hot code with lukewarm, which the final sort could not undo. */
const MAX_CHAIN_NODES = 128;

/** What one call over this many bytes is worth: the distance to the power of -1/4. */
function closeness(distance: number): number {
  return 1 / Math.sqrt(Math.sqrt(Math.max(distance, 1)));
}

/** A function is running at least as often as it is called, and as often as it calls. */
function activity(graph: LayoutGraph): Float64Array {
  return outgoingCalls(graph).map((calls, node) => Math.max(calls, graph.counts[node]));
}

class Sorter {
  readonly chains: Chains;
  private readonly bonds: Bonds;
  private readonly queue: Queue;
  /** The calls of each bond, as a list that starts at the bond's own number. */
  private readonly nextCall: Int32Array;
  private readonly lastCall: Uint32Array;
  /** How many nodes a bond's chains had when it was scored; 0 if it must be scored again. */
  private readonly scoredAt: Uint8Array;
  /** Whether the bond's best join has the chain at its first end in front. */
  private readonly firstInFront: Uint8Array;
  private readonly totalHeat: number;
  private readonly farApart: number;

  constructor(private readonly graph: LayoutGraph) {
    const calls = graph.edges.from.length;
    this.chains = new Chains(graph.sizes, activity(graph));
    this.totalHeat = sum(this.chains.heat);
    this.farApart = closeness(sum(graph.sizes));
    this.nextCall = new Int32Array(calls).fill(NONE);
    this.lastCall = range(calls);
    this.scoredAt = new Uint8Array(calls);
    this.firstInFront = new Uint8Array(calls);
    const gains = new Float64Array(calls);
    for (let e = 0; e < calls; e++)
      gains[e] = this.score(e, graph.edges.from[e], graph.edges.to[e]);
    this.queue = new Queue(gains);
    this.bonds = new Bonds(graph.sizes.length, graph.edges, (kept, dropped) => {
      this.nextCall[this.lastCall[kept]] = dropped;
      this.lastCall[kept] = this.lastCall[dropped];
      // The sum is about the most that the bond can gain now, so it too can wait for its turn.
      this.queue.fold(kept, dropped);
      this.scoredAt[kept] = 0;
    });
  }

  joinAll(): void {
    const { queue, bonds, chains } = this;
    let nodes = 0;
    const discardsTooLong = (bond: number, other: number): boolean => {
      if (nodes + chains.lengths[other] <= MAX_CHAIN_NODES) return false;
      queue.remove(bond);
      return true;
    };
    for (let bond = queue.pop(); bond !== NONE; bond = queue.pop()) {
      const first = bonds.first(bond);
      const second = bonds.second(bond);
      nodes = chains.lengths[first] + chains.lengths[second];
      if (nodes > MAX_CHAIN_NODES) bonds.remove(bond);
      else if (nodes !== this.scoredAt[bond]) queue.set(bond, this.score(bond, first, second));
      else {
        const moved = bonds.contract(bond, discardsTooLong);
        const firstInFront = this.firstInFront[bond] === 1;
        chains.join(first + second - moved, moved, firstInFront === (moved === first));
      }
    }
  }

  /** Finds the better way to join the chains at a bond's ends, and gives its gain, or else 0. */
  private score(bond: number, first: number, second: number): number {
    const { chains } = this;
    const { sizes, edges } = this.graph;
    const bytes = chains.bytes[first] + chains.bytes[second];
    let inFront = 0;
    let behind = 0;
    for (let e = bond; e !== NONE; e = this.nextCall[e]) {
      const caller = edges.from[e];
      const offset = edges.offset[e] < 0 ? sizes[caller] / 2 : edges.offset[e];
      const site = chains.before(caller) + Math.min(offset, sizes[caller]);
      // The two orders are rotations of one ring, so the two distances add up to its length.
      const forward = chains.bytes[chains.of[caller]] - site + chains.before(edges.to[e]);
      const distance = chains.of[caller] === first ? forward : bytes - forward;
      inFront += edges.count[e] * (closeness(distance) - this.farApart);
      behind += edges.count[e] * (closeness(bytes - distance) - this.farApart);
    }
    const fewerMisses =
      this.misses(chains.heat[first], chains.bytes[first]) +
      this.misses(chains.heat[second], chains.bytes[second]) -
      this.misses(chains.heat[first] + chains.heat[second], bytes);
    const gain = Math.max(inFront, behind) + FREQUENCY_SCALE * fewerMisses;

    this.scoredAt[bond] = chains.lengths[first] + chains.lengths[second];
    this.firstInFront[bond] = inFront >= behind ? 1 : 0;
    return Math.max(0, gain) / Math.min(chains.bytes[first], chains.bytes[second]);
  }

  /** An entry misses when none of the last accesses, as many as the cache holds, was to it. */
  private misses(heat: number, bytes: number): number {
    const share = ((heat / bytes) * CACHE_ENTRY_BYTES) / this.totalHeat;
    let absent = Math.max(0, 1 - share);
    for (let power = 1; power < CACHE_ENTRIES; power *= 2) absent *= absent;
    return heat * absent;
  }
}

function cluster(graph: LayoutGraph): Groups {
  const sorter = new Sorter(graph);
  sorter.joinAll();
  const connected = hasEdge(graph);
  return sorter.chains.byDensity((chain) => connected[chain] === 1);
}

export const cdsort: Algorithm = fromCalls(cluster);
