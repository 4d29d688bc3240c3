// Which windows each function is in, and which pairs of functions are worth comparing.

import { bucketsOf, NONE } from "./arrays";
import { BitRows } from "./bit-rows";
import type { Pairs } from "./links";

/** In how many of its windows a function is paired with its neighbours, in each of two orders. */
const PAIRED_WINDOWS = 12;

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

/**
 * Comparing all pairs of rows would take quadratic time. These are the likely ones: neighbours in a
 * window as it ran, and neighbours in a window sorted by how often each member is present.
 */
export function likelyPairs(windows: readonly Uint32Array[], presence: Presence): Pairs {
  const { rows, sets, counts } = presence;
  const most = 2 * counts.reduce((total, count) => total + Math.min(count, PAIRED_WINDOWS), 0);
  const from = new Uint32Array(most);
  const to = new Uint32Array(most);
  let length = 0;

  // Spreads a row's pairs evenly over its windows.
  const credit = new Int32Array(counts.length);
  const offer = (row: number, neighbour: number): void => {
    credit[row] += PAIRED_WINDOWS;
    if (credit[row] < counts[row]) return;
    credit[row] -= counts[row];
    if (neighbour === NONE) return;
    from[length] = row;
    to[length++] = neighbour;
  };

  for (const window of windows) {
    for (let i = 1; i < window.length; i++) offer(rows[window[i]], rows[window[i - 1]]);
  }
  const latestIn = new Int32Array(windows.length).fill(NONE);
  const columns = new Uint32Array(windows.length);
  for (let row = 0; row < counts.length; row++) {
    const count = sets.list(row, columns);
    for (let i = 0; i < count; i++) {
      offer(row, latestIn[columns[i]]);
      latestIn[columns[i]] = row;
    }
  }
  return { from: from.subarray(0, length), to: to.subarray(0, length) };
}
