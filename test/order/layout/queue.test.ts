import fc from "fast-check";
import { expect, test } from "vitest";
import { NONE } from "../../../lib/order/layout/arrays";
import { Queue } from "../../../lib/order/layout/queue";

test("the queue gives each item once, by falling key, after any changes", () => {
  const key = fc.oneof(fc.nat(9), fc.float({ min: 0, max: 2 ** 64, noNaN: true }));
  const initial = fc.array(key, { minLength: 50, maxLength: 50 });
  const changes = fc.array(fc.tuple(fc.nat(49), key), { size: "large" });
  const property = fc.property(initial, changes, (initialKeys, changedKeys) => {
    const keys = [...initialKeys];
    const queue = new Queue(Float64Array.from(keys));
    for (const [item, changed] of changedKeys) {
      queue.set(item, changed);
      keys[item] = changed;
    }
    const taken = [];
    for (let item = queue.pop(); item !== NONE; item = queue.pop()) taken.push(item);
    expect(new Set(taken).size).toBe(taken.length);
    expect(taken.map((item) => keys[item])).toEqual(keys.filter(Boolean).sort((a, b) => b - a));
  });
  fc.assert(property, { seed: 4 });
});

test("a key that rises past those already taken comes next, and equal keys leave by item", () => {
  const queue = new Queue(Float64Array.from([8, 1, 4, 4, 2]));
  const taken = [queue.pop()];
  queue.set(1, 100);
  queue.set(0, 4);
  queue.fold(4, 3);
  for (let item = queue.pop(); item !== NONE; item = queue.pop()) taken.push(item);
  expect(taken).toEqual([0, 1, 4, 0, 2]);
});
