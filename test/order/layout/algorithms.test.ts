import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ALGORITHM_NAMES, chooseAlgorithm } from "../../../lib/order/layout/algorithms";
import type { Algorithm } from "../../../lib/order/layout/graph";
import { graphOf, layOut, type Sketch } from "./graphs";

const letters = [..."abcdefghijklmnopqrstuvwxyz"];
const letter = fc.constantFrom(...letters);
const word = fc.shuffledSubarray(letters).map((some) => some.join(""));
const pair = fc
  .shuffledSubarray(letters, { minLength: 2, maxLength: 2 })
  .map((two) => two.join(""));
const weight = fc.oneof(fc.integer({ min: 1, max: 5 }), fc.constantFrom(1e-6, 1000, 2 ** 64));
const size = fc.oneof(fc.integer({ min: 1, max: 5000 }), fc.constant(2 ** 32 - 1));
const sketches: fc.Arbitrary<Sketch> = fc.record(
  {
    calls: fc.dictionary(pair, weight, { maxKeys: 60 }),
    offsets: fc.dictionary(pair, fc.nat(9000), { maxKeys: 200 }),
    sizes: fc.dictionary(letter, size),
    times: fc.dictionary(letter, weight),
    windows: fc.array(word),
    windowWeights: fc.array(weight),
    startup: word,
    inputOrder: word,
  },
  { requiredKeys: [] },
);

describe.each(ALGORITHM_NAMES)("%s", (name) => {
  const algorithm: Algorithm = (graph) => chooseAlgorithm(name, graph).run(graph);
  const check = (property: (sketch: Sketch) => void) =>
    fc.assert(fc.property(sketches, property), { seed: 1990, numRuns: 100 });

  test("places exactly the nodes that ran, each once", () => {
    check((sketch) => {
      const { calls = {}, times = {}, windows = [], startup = "" } = sketch;
      const ran = [...Object.keys(calls), ...Object.keys(times), ...windows, startup].join("");
      const groups = layOut(algorithm, sketch);
      const placed = [...groups.join("")];
      expect(groups).not.toContain("");
      expect(placed.sort()).toEqual([...new Set(ran)].sort());
    });
  });

  test("gives the same layout again, and leaves the graph as it was", () => {
    check((sketch) => {
      const graph = graphOf(sketch);
      expect(algorithm(graph)).toEqual(algorithm(graph));
      expect(graph).toEqual(graphOf(sketch));
    });
  });

  test("makes one group of main and its two callees, and leaves out the rest", () => {
    const groups = layOut(algorithm, { calls: { mb: 1000, mc: 999 } });
    expect(groups.map((group) => [...group].sort().join(""))).toEqual(["bcm"]);
  });

  test("orders a flat profile by time for each byte", () => {
    const times = { a: 10, b: 50, c: 100, d: 20 };
    expect(layOut(algorithm, { times, sizes: { c: 10_000 } })).toEqual(["bdac"]);
  });

  test("keeps apart two sets of functions that never run together", () => {
    const order = layOut(algorithm, { windows: ["ace", "bdf", "eca", "dbf"] }).join("");
    expect(order).toMatch(/^([ace]{3}[bdf]{3}|[bdf]{3}[ace]{3})$/);
  });

  test("packs code that runs only at start-up, in the order that it runs", () => {
    const order = layOut(algorithm, { windows: ["ab", "ba"], startup: "zaxby" }).join("");
    expect(order).toMatch(/^(ab|ba)zxy$/);
  });

  test("keeps both workloads of a merge of windows and calls", () => {
    const order = layOut(algorithm, { windows: ["ace"], calls: { bd: 1e9, df: 1e9 } }).join("");
    expect(order).toMatch(/^([ace]{3}[bdf]{3}|[bdf]{3}[ace]{3})$/);
  });
});

test.each<[string, Sketch]>([
  ["temporal", { windows: ["ab"] }],
  ["temporal", { calls: { ab: 1 }, sizes: { a: 1 << 20 } }],
  ["cdsort", { calls: { ab: 1 } }],
])("auto takes %s for %j", (expected, sketch) => {
  expect(chooseAlgorithm("auto", graphOf(sketch)).name).toBe(expected);
});
