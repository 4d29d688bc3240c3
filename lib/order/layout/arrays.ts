// Small operations on typed arrays that the algorithms share.

import { sum } from "../../support/collections";

/** Marks the end of a list, or the lack of an index. */
export const NONE = -1;

/** 0, 1, ... `length` - 1. */
export function range(length: number): Uint32Array {
  const values = new Uint32Array(length);
  for (let i = 0; i < length; i++) values[i] = i;
  return values;
}

/** The indices of `keys`, grouped by key: those of `k` are `items[starts[k]]` up to `items[starts[k + 1]]`. */
export interface Buckets {
  readonly starts: Uint32Array;
  readonly items: Uint32Array;
}

/** A stable counting sort. Keys are below `limit`. */
export function bucketsOf(keys: Uint32Array, limit: number): Buckets {
  const starts = new Uint32Array(limit + 1);
  for (let i = 0; i < keys.length; i++) starts[keys[i]]++;
  for (let key = 1; key <= limit; key++) starts[key] += starts[key - 1];
  const items = new Uint32Array(keys.length);
  for (let i = keys.length - 1; i >= 0; i--) items[--starts[keys[i]]] = i;
  return { starts, items };
}

/**
 * Systematic sampling: `count` evenly spaced picks along the weights laid end to end. An index
 * comes up in proportion to its weight, give or take one.
 */
export function pickEvenly(weights: Float64Array, count: number): Uint32Array {
  const step = sum(weights) / count;
  const picks = new Uint32Array(count);
  let index = 0;
  let reached = weights[0];
  for (let pick = 0; pick < count; pick++) {
    while (reached < (pick + 0.5) * step && index + 1 < weights.length) {
      index++;
      reached += weights[index];
    }
    picks[pick] = index;
  }
  return picks;
}

/** The lists end to end, without what is marked in `seen` or came earlier. It marks what it takes. */
export function firstOccurrences(lists: readonly Uint32Array[], seen: Uint8Array): Uint32Array {
  const values = new Uint32Array(seen.length);
  let length = 0;
  for (const list of lists) {
    for (let i = 0; i < list.length; i++) {
      if (seen[list[i]]) continue;
      values[length] = list[i];
      length++;
      seen[list[i]] = 1;
    }
  }
  return values.subarray(0, length);
}

/** The indices by falling key, and those with equal keys in the order given. */
export function sortFalling(indices: Uint32Array, keys: Float64Array): Uint32Array {
  // Rounded, so that keys which differ only by the order of their sums count as equal.
  const rounded = new Float32Array(keys);
  return Uint32Array.from(Array.from(indices).sort((a, b) => rounded[b] - rounded[a]));
}
