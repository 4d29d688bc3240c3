import { expect, test } from "vitest";
import { c3 } from "../../../lib/order/layout/c3";
import { layOut } from "./graphs";

test("puts a callee after its heaviest caller, the densest callee first", () => {
  expect(layOut(c3, { calls: { ma: 10, mb: 30, xb: 20, bc: 40 } })).toEqual(["mbca", "x"]);
});

test("leaves alone a function that no caller has a tenth of", () => {
  const callers = (letters: string) => Object.fromEntries([...letters].map((c) => [`${c}z`, 5]));
  expect(layOut(c3, { calls: callers("abcdefghij") })[0]).toBe("z");
  expect(layOut(c3, { calls: callers("abcdefghi") })[0]).toBe("az");
});

test("does not dilute a hot chain with a large, cool callee", () => {
  const calls = { ab: 1000, bc: 1 };
  expect(layOut(c3, { calls, sizes: { c: 1000 } })).toEqual(["abc"]);
  expect(layOut(c3, { calls, sizes: { c: 2000 } })).toEqual(["ab", "c"]);
});

test("stops a chain at 1 MiB", () => {
  expect(layOut(c3, { calls: { ab: 5 }, sizes: { a: 600_000, b: 600_000 } })).toEqual(["b", "a"]);
});
