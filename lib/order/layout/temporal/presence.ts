// Which windows each function is in, and which pairs of functions are worth comparing.

import { bucketsOf, NONE } from "../arrays";
import type { Pairs } from "../bonds";
import { BitRows } from "./bit-rows";

/** A function looks for partners in one window for each doubling of its presence, up to this many. */
const MOST_PAIRED_WINDOWS = 6;
/** How many places before and after it in a window count as about the same moment. */
const NEARBY = 8;

/** One row for each node that is in any window, the most often present first. */
export interface Presence {
  /** The node of each row. */
  readonly nodes: Uint32Array;
  /** The row of each node; NONE if it is in no window. */
  readonly rows: Int32Array;
  /** By row: its windows, and how many they are. */
  readonly sets: BitRows;
  readonly counts: Uint32Array;
}

export function presenceIn(windows: readonly Uint32Array[], nodeCount: number): Presence {
  const absences = new Uint32Array(nodeCount).fill(windows.length);
  windows.forEach((window) => {
    for (let i = 0; i < window.length; i++) absences[window[i]]--;
  });
  const { starts, items } = bucketsOf(absences, windows.length + 1);
  const nodes = items.subarray(0, starts[windows.length]);
  const rows = new Int32Array(nodeCount).fill(NONE);
  for (let row = 0; row < nodes.length; row++) rows[nodes[row]] = row;

  const sets = new BitRows(nodes.length, windows.length);
  windows.forEach((window, column) => {
    for (let i = 0; i < window.length; i++) sets.add(rows[window[i]], column);
  });
  return { nodes, rows, sets, counts: nodes.map((node) => windows.length - absences[node]) };
}

/** The row that is nearest in number to that of `window[at]`, among those nearby. */
function mostAlikeNearby(rows: Int32Array, window: Uint32Array, at: number): number {
  const row = rows[window[at]];
  const end = Math.min(window.length, at + NEARBY + 1);
  let best = NONE;
  for (let i = Math.max(0, at - NEARBY); i < end; i++) {
    const other = rows[window[i]];
    if (i !== at && (best === NONE || Math.abs(other - row) < Math.abs(best - row))) best = other;
  }
  return best;
}

function pairedWindows(count: number): number {
  return Math.min(Math.max(31 - Math.clz32(count), 1), MOST_PAIRED_WINDOWS);
}

class Pairing {
  readonly from: Uint32Array;
  readonly to: Uint32Array;
  length = 0;
  private readonly wanted: Uint32Array;
  private readonly credit: Int32Array;

  constructor(private readonly presence: Presence) {
    this.wanted = presence.counts.map(pairedWindows);
    this.credit = new Int32Array(this.wanted.length);
    this.from = new Uint32Array(3 * this.wanted.reduce((a, b) => a + b, 0));
    this.to = new Uint32Array(this.from.length);
  }

  addNearby(window: Uint32Array): void {
    const { rows } = this.presence;
    for (let i = 0; i < window.length; i++) {
      const row = rows[window[i]];
      if (!this.isPicked(row)) continue;
      if (i > 0) this.add(row, rows[window[i - 1]]);
      this.add(row, mostAlikeNearby(rows, window, i));
    }
  }

  /** Rows come in order. `latestIn` has the last row so far in each window. */
  addMoreFrequent(row: number, columns: Uint32Array, latestIn: Int32Array): void {
    const count = this.presence.sets.list(row, columns);
    for (let i = 0; i < count; i++) {
      if (this.isPicked(row)) this.add(row, latestIn[columns[i]]);
      latestIn[columns[i]] = row;
    }
  }

  /** Asked once for each of a row's windows, it picks as many as are wanted, evenly spaced. */
  private isPicked(row: number): boolean {
    const { credit } = this;
    const count = this.presence.counts[row];
    credit[row] += this.wanted[row];
    if (credit[row] < count) return false;
    credit[row] -= count;
    return true;
  }

  private add(row: number, partner: number): void {
    if (partner === NONE) return;
    this.from[this.length] = row;
    this.to[this.length] = partner;
    this.length++;
  }
}

/**
 * Comparing all pairs of rows would take quadratic time. In a few of its windows, a row is paired
 * with three likely partners: the one seen just before it, the one nearby that is present most
 * nearly as often, and the one that is present next more often.
 */
export function likelyPairs(windows: readonly Uint32Array[], presence: Presence): Pairs {
  const pairing = new Pairing(presence);
  for (const window of windows) pairing.addNearby(window);
  const columns = new Uint32Array(windows.length);
  const latestIn = new Int32Array(windows.length).fill(NONE);
  presence.nodes.forEach((_, row) => {
    pairing.addMoreFrequent(row, columns, latestIn);
  });
  const { from, to, length } = pairing;
  return { from: from.subarray(0, length), to: to.subarray(0, length) };
}
