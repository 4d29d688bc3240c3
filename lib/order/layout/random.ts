/** Marsaglia's xorshift generator: the same numbers on every machine, from a seed that is not 0. */
export class Random {
  constructor(private state: number) {}

  /** At least 0 and below 1. */
  next(): number {
    let x = this.state;
    x ^= x << 13;
    x ^= x >>> 17;
    x ^= x << 5;
    this.state = x;
    return (x >>> 2) / 2 ** 30;
  }
}
