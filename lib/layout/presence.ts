// Which windows each function is in, and which pairs of functions are worth comparing.

import { sum } from "../support/collections";
import { bucketsOf, NONE } from "./arrays";
import { BitRows } from "./bit-rows";
import type { Pairs } from "./links";

/** In how many of its windows a function looks for partners. */
const PAIRED_WINDOWS = 6;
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
  for (const window of windows) for (let i = 0; i < window.length; i++) absences[window[i]]--;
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

/**
 * Comparing all pairs of rows would take quadratic time. In a few of its windows, a row is paired
 * with three likely partners: the one seen just before it, the one nearby that is present most
 * nearly as often, and the one that is present next more often.
 */
export function likelyPairs(windows: readonly Uint32Array[], presence: Presence): Pairs {
  const { rows, sets, counts } = presence;
  const most = 3 * sum(counts.map((count) => Math.min(count, PAIRED_WINDOWS)));
  const from = new Uint32Array(most);
  const to = new Uint32Array(most);
  let length = 0;
  const pair = (row: number, partner: number): void => {
    if (partner === NONE) return;
    from[length] = row;
    to[length++] = partner;
  };

  // Asked once for each of a row's windows, it picks that many, evenly spaced.
  const credit = new Int32Array(counts.length);
  const isPicked = (row: number): boolean => {
    credit[row] += Math.min(counts[row], PAIRED_WINDOWS);
    if (credit[row] < counts[row]) return false;
    credit[row] -= counts[row];
    return true;
  };

  for (const window of windows) {
    for (let i = 0; i < window.length; i++) {
      const row = rows[window[i]];
      if (!isPicked(row)) continue;
      if (i > 0) pair(row, rows[window[i - 1]]);
      pair(row, mostAlikeNearby(rows, window, i));
    }
  }
  const latestIn = new Int32Array(windows.length).fill(NONE);
  const columns = new Uint32Array(windows.length);
  for (let row = 0; row < counts.length; row++) {
    const count = sets.list(row, columns);
    for (let i = 0; i < count; i++) {
      if (isPicked(row)) pair(row, latestIn[columns[i]]);
      latestIn[columns[i]] = row;
    }
  }
  return { from: from.subarray(0, length), to: to.subarray(0, length) };
}
