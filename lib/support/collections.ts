// Most of a link's work is loops that run once, before V8 has optimised them. There, an index is
// several times faster than an iterator, so loops over all sections or functions use one.

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += values[at];
  return total;
}

/** `Array.flat`, which is ten times slower. */
export function concatenate<T>(lists: readonly (readonly T[])[]): T[] {
  const all: T[] = [];
  for (let list = 0; list < lists.length; list++) {
    for (let at = 0; at < lists[list].length; at++) all.push(lists[list][at]);
  }
  return all;
}

/** Adds a value to the list under a key. */
export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}

export function groupBy<K, V>(values: readonly V[], keyOf: (value: V) => K): Map<K, V[]> {
  const groups = new Map<K, V[]>();
  for (let at = 0; at < values.length; at++) append(groups, keyOf(values[at]), values[at]);
  return groups;
}

/** Compares by code unit, so that no locale can change a result. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
