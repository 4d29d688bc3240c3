// Most of a link's work is loops that run once, before V8 has optimised them. There, an index is
// several times faster than an iterator, so loops over all sections or functions use one.

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += values[at];
  return total;
}

/** Far below the limit on a call's arguments. */
const LISTS_AT_ONCE = 2 ** 13;

/** `Array.flat`, which is many times slower. */
export function concatenate<T>(lists: readonly (readonly T[])[]): T[] {
  if (lists.length <= LISTS_AT_ONCE) return ([] as T[]).concat(...lists);
  const parts = Array.from({ length: Math.ceil(lists.length / LISTS_AT_ONCE) }, (_, part) =>
    concatenate(lists.slice(part * LISTS_AT_ONCE, (part + 1) * LISTS_AT_ONCE)),
  );
  return concatenate(parts);
}

/** Adds a value to the list under a key. */
export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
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
