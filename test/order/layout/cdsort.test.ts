import { expect, test } from "vitest";
import { cdsort } from "../../../lib/order/layout/cdsort";
import { layOut, starGraph } from "./graphs";

test("puts a callee on the side of its caller that is nearer to the call", () => {
  const sketch = { calls: { ab: 10 }, sizes: { a: 4000 } };
  expect(layOut(cdsort, { ...sketch, offsets: { ab: 3900 } })).toEqual(["ab"]);
  expect(layOut(cdsort, { ...sketch, offsets: { ab: 20 } })).toEqual(["ba"]);
});

test("gives the place beside a caller to the callee with the most calls for each byte", () => {
  const sketch = { calls: { ab: 10, ac: 12 }, offsets: { ab: 90, ac: 90 } };
  expect(layOut(cdsort, sketch)[0]).toContain("ac");
  expect(layOut(cdsort, { ...sketch, sizes: { b: 16 } })[0]).toContain("ab");
});

test("stops a chain at 128 functions", () => {
  const groups = cdsort(starGraph({ callees: 300, size: 16, calls: 1 }));
  expect(Math.max(...groups.map((group) => group.length))).toBe(128);
});
