/** Gives a value for each offset of some code. */
export type Lookup<T = string> = (offset: number) => T;

/** Each value holds from its start to the next. The starts rise, from 0. */
export function stepwise<T>(starts: readonly number[], values: readonly T[]): Lookup<T> {
  return (offset) => {
    let [low, high] = [0, starts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (starts[middle] <= offset) low = middle;
      else high = middle;
    }
    return values[low];
  };
}
