/** Gives a value for each offset of some code. */
export type Lookup<T = string> = (offset: number) => T;

/** Each value holds from its start to the next. The starts rise, from 0. */
export function stepwise<T>(starts: readonly number[], values: readonly T[]): Lookup<T> {
  // Most questions are about the same stretch as the last.
  let low = 0;
  return (offset) => {
    const isLast = low + 1 === starts.length;
    if (starts[low] <= offset && (isLast || offset < starts[low + 1])) return values[low];
    low = 0;
    let high = starts.length;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (starts[middle] <= offset) low = middle;
      else high = middle;
    }
    return values[low];
  };
}
