// Small operations on typed arrays that the algorithms share.

/** Marks the end of a list, or the lack of an index. */
export const NONE = -1;

/** 0, 1, ... `length` - 1. */
export function range(length: number): Uint32Array {
  const values = new Uint32Array(length);
  for (let i = 0; i < length; i++) values[i] = i;
  return values;
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** Sorts indices in place by falling key, and equal keys by rising index. */
export function sortFalling(indices: Uint32Array, keys: ArrayLike<number>): Uint32Array {
  return indices.sort((a, b) => keys[b] - keys[a] || a - b);
}
