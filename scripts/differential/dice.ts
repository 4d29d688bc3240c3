import { Random } from "../../lib/order/layout/random";

/** An odd multiplier with well-mixed bits. */
const MIX = 0x9e3779b1;
/** Neighbouring seeds give related numbers at first. */
const DISCARDED = 8;

/** Seeded choices. */
export class Dice {
  private readonly random: Random;

  /** `seed` is not 0. */
  constructor(seed: number) {
    this.random = new Random(Math.imul(seed, MIX));
    for (let at = 0; at < DISCARDED; at++) this.random.next();
  }

  /** Both bounds are possible. */
  between(least: number, most: number): number {
    return least + Math.floor(this.random.next() * (most - least + 1));
  }

  oneIn(times: number): boolean {
    return this.between(1, times) === 1;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)];
  }

  /** From `least` to `most` things, each made by `make`. */
  several<T>(least: number, most: number, make: (at: number) => T): T[] {
    return Array.from({ length: this.between(least, most) }, (_, at) => make(at));
  }
}
