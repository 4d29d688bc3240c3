// Working sets for a profile that has only call counts.
//
// The counts say how often a function, once entered, calls each of its callees, and how often it
// was entered from each caller. That is enough to act out a stretch of a likely run: start in a
// function, follow its calls down by chance, return to a caller chosen by chance, and go on from
// there until enough functions have been seen. Such a stretch shows what no single edge does: that
// the callees of one caller run together, and that a helper is shared by several busy parts.

import type { Calls } from "../../../profile/profile";
import { type Buckets, bucketsOf, NONE, pickEvenly } from "../arrays";
import { incomingCalls, outgoingCalls } from "../calls";
import type { LayoutGraph } from "../graph";
import { Random } from "../random";

/** Somewhat fewer than a recorded window has: the further a guess goes, the more it strays. */
const WINDOW_NODES = 300;
/** How many runs of a function one visit may stand for. Longer loops would fill whole windows. */
const MAX_REPEATS = 256;
/** Ends a stretch that keeps returning, through recursion, to functions that it has seen. */
const MAX_RETURNS = 100;
/**
 * In a profile of sampled stacks an edge is a share of time, and a callee with a tiny share may
 * still run on every entry. A visit then stands for this many samples.
 */
const SAMPLES_PER_VISIT = 4096;
/** Real counts show about half of all callers making more calls than they get; samples, almost none. */
const MAX_SHARE_THAT_MULTIPLY = 0.1;
const SEED = 0x2545f491;

/**
 * The chance that a call is made when less than one is expected: the expectation to the power 3/4.
 * Rare calls come in bursts, and are less rare on other input, so they get more than their share.
 */
function chanceOf(expected: number): number {
  return Math.sqrt(expected * Math.sqrt(expected));
}

function isSampled(graph: LayoutGraph, entries: Float64Array): boolean {
  const outgoing = outgoingCalls(graph);
  let callers = 0;
  let multiplying = 0;
  for (let node = 0; node < entries.length; node++) {
    if (entries[node] === 0 || outgoing[node] === 0) continue;
    callers++;
    if (outgoing[node] > entries[node]) multiplying++;
  }
  return multiplying < MAX_SHARE_THAT_MULTIPLY * callers;
}

class Simulation {
  private readonly edges: Calls;
  private readonly random = new Random(SEED);
  /** The calls from each node, and in the same order their callees and their number for each entry. */
  private readonly firstCall: Uint32Array;
  private readonly callees: Uint32Array;
  private readonly rates: Float32Array;
  /** The calls to each node, and in the same order the running total of their weight. */
  private readonly callers: Buckets;
  private readonly callerTotals: Float64Array;
  private readonly seenIn: Int32Array;
  private readonly firstRepeats: number;
  private readonly mostRepeats: number;
  private stretch = NONE;
  private window = new Uint32Array(0);
  private length = 0;

  constructor(
    graph: LayoutGraph,
    private readonly entries: Float64Array,
  ) {
    const { sizes, edges } = graph;
    this.edges = edges;
    this.firstRepeats = isSampled(graph, entries) ? SAMPLES_PER_VISIT : 1;
    this.mostRepeats = Math.max(this.firstRepeats, MAX_REPEATS);
    this.seenIn = new Int32Array(sizes.length).fill(NONE);
    const { starts, items } = bucketsOf(edges.from, sizes.length);
    this.firstCall = starts;
    this.callees = new Uint32Array(items.length);
    this.rates = new Float32Array(items.length);
    this.callers = bucketsOf(edges.to, sizes.length);
    this.callerTotals = new Float64Array(items.length);
    for (let i = 0; i < items.length; i++) {
      this.callees[i] = edges.to[items[i]];
      this.rates[i] = this.rate(items[i]);
      const call = this.callers.items[i];
      const isFirst = i === this.callers.starts[edges.to[call]];
      this.callerTotals[i] = (isFirst ? 0 : this.callerTotals[i - 1]) + edges.count[call];
    }
  }

  /** The functions of a stretch that begins in `start`, in the order first seen. */
  run(start: number): Uint32Array {
    this.stretch++;
    this.window = new Uint32Array(WINDOW_NODES);
    this.length = 0;
    let node = start;
    for (let returns = 0; returns < MAX_RETURNS && this.length < WINDOW_NODES; returns++) {
      this.visit(node, this.firstRepeats);
      if (this.entries[node] === 0) break;
      const call = this.pickCaller(node);
      // A caller that loops makes the call again before it does anything else.
      if (this.rate(call) > 1) this.visit(node, Math.min(this.rate(call), MAX_REPEATS));
      node = this.edges.from[call];
    }
    return this.window.subarray(0, this.length);
  }

  private rate(call: number): number {
    return this.edges.count[call] / (this.entries[this.edges.from[call]] || 1);
  }

  /** Acts out `repeats` runs of a function, from a random place in it. */
  private visit(node: number, repeats: number): void {
    const { seenIn, stretch, callees, rates, random } = this;
    if (seenIn[node] !== stretch) {
      seenIn[node] = stretch;
      this.window[this.length] = node;
      this.length++;
    }
    const first = this.firstCall[node];
    const end = this.firstCall[node + 1];
    if (first === end) return;
    let call = first + Math.floor(random.next() * (end - first));
    for (let left = end - first; left > 0 && this.length < WINDOW_NODES; left--) {
      if (++call === end) call = first;
      if (seenIn[callees[call]] === stretch) continue;
      const expected = repeats * rates[call];
      if (expected >= 1) this.visit(callees[call], Math.min(expected, this.mostRepeats));
      else if (random.next() < chanceOf(expected)) this.visit(callees[call], 1);
    }
  }

  private pickCaller(node: number): number {
    const target = this.random.next() * this.entries[node];
    let low = this.callers.starts[node];
    let high = this.callers.starts[node + 1] - 1;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.callerTotals[middle] > target) high = middle;
      else low = middle + 1;
    }
    return this.callers.items[low];
  }
}

/**
 * `count` windows. They begin in a function in proportion to the root of its calls, since a tight
 * loop makes very many calls and misses nothing.
 */
export function simulateWindows(graph: LayoutGraph, count: number): Uint32Array[] {
  const entries = incomingCalls(graph);
  const simulation = new Simulation(graph, entries);
  return Array.from(pickEvenly(entries.map(Math.sqrt), count), (start) => simulation.run(start));
}
