import fc from "fast-check";
import { expect, test } from "vitest";
import { Heap } from "../../lib/layout/heap";

test("the heap gives items by falling key, then by rising number, after any changes", () => {
  const change = fc.tuple(fc.nat(49), fc.option(fc.integer({ min: -9, max: 9 })));
  const property = fc.property(fc.array(change, { size: "large" }), (changes) => {
    const heap = new Heap(50);
    const keys = new Map<number, number>();
    for (const [item, key] of changes) {
      if (key === null) heap.remove(item);
      else heap.set(item, key);
      if (key === null) keys.delete(item);
      else keys.set(item, key);
    }
    const taken = [];
    for (; heap.size > 0; heap.remove(heap.top)) taken.push(heap.top);
    expect(taken).toEqual(
      [...keys].sort((a, b) => b[1] - a[1] || a[0] - b[0]).map(([item]) => item),
    );
  });
  fc.assert(property, { seed: 4 });
});
