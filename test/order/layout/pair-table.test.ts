import fc from "fast-check";
import { expect, test } from "vitest";
import { NONE } from "../../../lib/order/layout/arrays";
import { PairTable } from "../../../lib/order/layout/pair-table";

test("a crowded pair table agrees with a map, through additions and removals", () => {
  const MOST = 19;
  const steps = fc.array(fc.tuple(fc.nat(7), fc.nat(7), fc.boolean()), { size: "large" });
  const property = fc.property(steps, (list) => {
    const [table, map] = [new PairTable(MOST), new Map()];
    for (const [value, [a, b, removes]] of list.entries()) {
      const key = String([a, b].sort());
      if (!map.has(key) && map.size === MOST) continue;
      expect(table.add(a, b, value)).toBe(map.get(key) ?? NONE);
      if (!map.has(key)) map.set(key, value);
      else if (removes && map.delete(key)) table.remove(b, a);
    }
  });
  fc.assert(property, { seed: 4 });
});
