// What all parts of a generated program share. Every value is unsigned, every loop is bounded, and
// no address reaches the checksum, so a program prints the same wherever its functions lie.

import { Dice } from "../dice";

/** Part of a function's name, by which the run counts those that were split. */
export const MARKS = {
  "computed gotos": "_goto",
  switches: "_switch",
  exceptions: "_unwind",
} as const;

/** Whether `Writer.name` made a symbol's name, mangled or not, from that mark. */
export function hasMark(symbol: string, mark: string): boolean {
  return new RegExp(`p\\d+${mark}\\d`).test(symbol);
}

/** Declarations, and an expression of `x` that runs them. */
export interface Piece {
  readonly code: string;
  readonly call: string;
}

export const PRELUDE = `#include <setjmp.h>
#ifdef __cplusplus
#define C_NAME extern "C"
#else
#define C_NAME
#endif
#ifdef __clang__
#define APART __attribute__((noinline))
#else
#define APART __attribute__((noipa))
#endif
typedef unsigned long U;
C_NAME int printf(const char *, ...);
C_NAME void exit(int);
static U sum;
static volatile U zero;
static APART void note(U x) { sum = (sum ^ x) * 0x100000001b3 + (sum >> 29); }
static APART __attribute__((cold)) U rare(U x) { note(x); return x * 31 + 7; }
static APART __attribute__((cold, noreturn)) void finish(int status) {
  printf("checksum = %lx\\n", sum);
  exit(status);
}`;

export class Writer extends Dice {
  private names = 0;

  constructor(private readonly seed: number) {
    super(seed);
  }

  /** No other program has it. */
  name(mark: string): string {
    this.names++;
    return `p${this.seed}${mark}${this.names}`;
  }

  /** What stands before a function that is neither inlined nor cloned. */
  apart(): string {
    return this.pick(["static APART", "APART", 'APART __attribute__((visibility("hidden")))']);
  }

  constant(): number {
    return this.between(2, this.pick([100, 1_000_000]));
  }

  /** A few bits of `x`, as a number below `count`. */
  below(count: number): string {
    return `(x >> ${this.between(0, 12)}) % ${count}`;
  }

  /** Changes `x`, and calls nothing. */
  arithmetic(): string {
    const constant = this.constant();
    return this.pick([
      `x = x * ${2 * constant + 1} + 1;`,
      `x += (x >> ${this.between(1, 40)}) ^ ${constant};`,
      `x = (x << 7 | x >> 57) - ${constant};`,
      `x ^= x / ${constant} + ${constant};`,
    ]);
  }

  /** What it does rarely is under a condition, so a label before it stays out of a .cold part. */
  statement(): string {
    return this.pick([
      () => this.arithmetic(),
      () => "note(x);",
      () => `if (${this.below(3)}) { ${this.arithmetic()} } else { note(x + ${this.constant()}); }`,
      () => `for (U n = ${this.below(4)} + zero; n; n--) { ${this.arithmetic()} }`,
      () => `if (${this.below(5)} == zero) x = rare(x + ${this.constant()});`,
      () => `if (zero) finish(${this.between(1, 9)});`,
    ])();
  }

  statements(): string {
    return [this.arithmetic(), ...this.several(0, 2, () => this.statement())].join(" ");
  }
}
