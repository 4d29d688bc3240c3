// On generated times, never on the clock.

import { expect, test } from "vitest";
import { Random } from "../../../lib/order/layout/random";
import {
  ENOUGH_BATCHES,
  estimate,
  isSettled,
  verdictOn,
} from "../../../lib/tools/compare/statistics";

/** Each loading of a file has its own bias, runs are noisy, and one in ten is disturbed. */
function machine(seed: number, truth: number) {
  const source = new Random(Math.imul(seed, 0x9e3779b1));
  const random = () => source.next();
  const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const run = (bias: number) =>
    Math.exp(bias + 0.015 * normal()) * (random() < 0.1 ? 1 + random() : 1);
  return (rounds: number) => {
    const [a, b] = [0.01 * normal(), 0.01 * normal()];
    return Array.from({ length: rounds }, () => (truth * run(a)) / run(b));
  };
}

function untilSettled(seed: number, truth: number) {
  const batch = machine(seed, truth);
  const batches: number[][] = [];
  for (let wanted = ENOUGH_BATCHES; wanted < 60 && !isSettled(batches); wanted *= 1.25) {
    while (batches.length < wanted) batches.push(batch(4));
  }
  return estimate(batches);
}

const seeds = (count: number) => Array.from({ length: count }, (_, at) => 7919 * (at + 1));
const share = (flags: boolean[]) => flags.filter(Boolean).length / flags.length;

test.for([
  [2, 1],
  [3, 1],
  [5, 1],
  [10, 1],
  [12, 4],
])("twins are unclear nine times in ten, in %i batches of %i", ([count, rounds]) => {
  const verdicts = seeds(200).map((seed) => {
    const batch = machine(seed, 1);
    return verdictOn(estimate(Array.from({ length: count }, () => batch(rounds))));
  });
  expect(share(verdicts.map((each) => each === "unclear"))).toBeGreaterThanOrEqual(0.9);
});

test("stopping when settled does not find differences between twins", () => {
  const unclear = seeds(50).map((seed) => verdictOn(untilSettled(seed, 1)) === "unclear");
  expect(share(unclear)).toBeGreaterThanOrEqual(0.9);
});

test("a change of 2% is seen, and the interval holds it", () => {
  for (const [truth, verdict] of [
    [0.98, "faster"],
    [1.02, "slower"],
  ] as const) {
    const results = seeds(12).map((seed) => untilSettled(seed, truth));
    expect(results.map(verdictOn)).toEqual(results.map(() => verdict));
    expect(share(results.map(({ low, high }) => low <= truth && truth <= high))).toBeGreaterThan(
      0.8,
    );
  }
});
