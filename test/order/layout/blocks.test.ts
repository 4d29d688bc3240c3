import { execFileSync } from "node:child_process";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BLOCK_LAYOUTS } from "../../../lib/order/layout/blocks/algorithms";
import type { BlockGraph } from "../../../lib/order/layout/blocks/graph";
import { sum } from "../../../lib/support/collections";
import { blockGraph, SHAPES, WEIGHTS } from "../../../scripts/bench/block-graphs";
import { root } from "../../support/sandbox";

const { "ext-tsp": extTsp, greedy, none } = BLOCK_LAYOUTS;
const LETTERS = "abcdefgh";

/** `{ ab: 5 }` is an edge from the entry to the next block. Each block has 10 bytes. */
function layOut(layout, weights: Record<string, number>, counts: Record<string, number> = {}) {
  const edges = Object.entries(weights).map(([pair, weight]) => ({
    from: LETTERS.indexOf(pair[0]),
    to: LETTERS.indexOf(pair[1]),
    weight,
  }));
  const names = [...new Set([...Object.keys(weights), ...Object.keys(counts)].join(""))].sort();
  const graph = { sizes: names.map(() => 10), counts: names.map((n) => counts[n] ?? 1), edges };
  return layout(graph)
    .map((block) => LETTERS[block])
    .join("");
}

/** The paper's formula, over a finished order. */
function score({ sizes, edges }: BlockGraph, order: number[]) {
  const starts = new Map();
  let address = 0;
  for (const block of order) {
    starts.set(block, address);
    address += sizes[block];
  }
  const worth = ({ from, to, weight }) => {
    const [source, target] = [starts.get(from) + sizes[from], starts.get(to)];
    if (source === target) return weight;
    const left = source < target ? 1 - (target - source) / 1024 : 1 - (source - target) / 640;
    return left > 0 ? 0.1 * weight * left : 0;
  };
  return sum(edges.map(worth));
}

function* permutations(items: number[]) {
  if (items.length === 0) yield [];
  for (const item of items)
    for (const rest of permutations(items.filter((other) => other !== item))) yield [item, ...rest];
}

const sorted = (order: number[]) => [...order].sort((a, b) => a - b);

const anyGraph = fc.integer({ min: 1, max: 40 }).chain((length) =>
  fc.record({
    sizes: fc.array(fc.integer({ min: 1, max: 300 }), { minLength: length, maxLength: length }),
    counts: fc.array(fc.nat(100), { minLength: length, maxLength: length }),
    edges: fc.uniqueArray(
      fc.record({
        from: fc.nat(length - 1),
        to: fc.nat(length - 1),
        weight: fc.constantFrom(0.001, 1, 1, 7, 1e12),
      }),
      { selector: ({ from, to }) => `${from} ${to}`, maxLength: 3 * length, size: "max" },
    ),
  }),
);

test.for(Object.keys(BLOCK_LAYOUTS))("%s gives each block once, the entry first", (name) => {
  const holds = (graph: BlockGraph) => {
    const untouched = structuredClone(graph);
    const order = BLOCK_LAYOUTS[name](graph);
    expect(order[0]).toBe(0);
    expect(sorted(order)).toEqual([...graph.sizes.keys()]);
    expect(BLOCK_LAYOUTS[name](untouched)).toEqual(order);
  };
  fc.assert(fc.property(anyGraph, holds), { seed: 1, numRuns: 200 });
});

test.for([
  ["the usual side of a branch falls through", { ab: 1, ac: 99, bd: 1, cd: 99 }, "acdb"],
  ["a loop's test goes after its body", { ab: 1, bc: 99, cb: 100, bd: 2 }, "acbd"],
  ["the entry stays first, even as a loop's head", { ab: 1, ba: 99 }, "ab"],
  ["a scrambled line is put straight", { ad: 5, db: 9, be: 7, ec: 6 }, "adbec"],
] as const)("%s", ([, weights, best]) => {
  expect([layOut(extTsp, weights), layOut(greedy, weights)]).toEqual([best, best]);
});

test("blocks that no edge joins follow by their heat", () => {
  for (const layout of [extTsp, greedy])
    expect(layOut(layout, {}, { a: 1, b: 5, c: 50, d: 5 })).toBe("acbd");
});

test("ext-tsp opens a chain where greedy cannot", () => {
  const weights = { ab: 90, bd: 90, ac: 80, cb: 80 };
  expect([layOut(extTsp, weights), layOut(greedy, weights)]).toEqual(["acbd", "abdc"]);
});

test("on small graphs, ext-tsp comes within 1% of the best of all orders", () => {
  const shares = Array.from({ length: 100 }, (_, at) => {
    const graph = blockGraph(SHAPES.random, WEIGHTS.random, 7, at + 1);
    const all = [...permutations([1, 2, 3, 4, 5, 6])].map((rest) => score(graph, [0, ...rest]));
    return score(graph, extTsp(graph)) / Math.max(...all);
  });
  expect(sum(shares) / shares.length).toBeGreaterThan(0.99);
});

test.for([
  ["diamonds", 300],
  ["nested loops", 300],
  ["ladder", 300],
  ["short jumps", 300],
  // These use up the free weighings.
  ["hub", 3000],
  ["common exit", 6000],
  ["random", 20_000],
] as const)("ext-tsp scores over greedy and the compiler: %s, %i blocks", ([shape, blocks]) => {
  const graph = blockGraph(SHAPES[shape], WEIGHTS.random, blocks);
  const order = extTsp(graph);
  expect([order[0], new Set(order).size, order.length]).toEqual([0, blocks, blocks]);
  expect(score(graph, order)).toBeGreaterThan(score(graph, greedy(graph)));
  expect(score(graph, order)).toBeGreaterThan(score(graph, none(graph)));
});

/** V8 counts how often each stretch of code runs, which is the same on any machine under any load. */
const COUNT_WORK = `
  const session = new (require("node:inspector").Session)();
  session.connect();
  session.post("Profiler.enable");
  session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
  const layout = require(process.argv[1]).BLOCK_LAYOUTS[process.argv[2]];
  for (const graph of JSON.parse(require("node:fs").readFileSync(0, "utf8"))) {
    layout(graph);
    session.post("Profiler.takePreciseCoverage", (_, { result }) => {
      const ranges = result.flatMap(({ functions }) => functions.flatMap(({ ranges }) => ranges));
      console.log(ranges.reduce((total, { count }) => total + count, 0));
    });
  }`;

// Some shapes show their growth only once their chains are long.
test.for([
  ["ext-tsp", "diamonds", "equal", 1000],
  ["ext-tsp", "hub", "random", 1000],
  ["ext-tsp", "restarts", "rising", 2000],
  ["ext-tsp", "nested loops", "rising", 1000],
  ["ext-tsp", "ladder", "falling", 4000],
  ["ext-tsp", "comb", "rising", 1000],
  ["ext-tsp", "random", "equal", 1000],
  ["greedy", "line", "rising", 1000],
  ["greedy", "line", "falling", 1000],
] as const)("%s, %s, %s weights: ten times the blocks take at most 15 times the work", (names) => {
  const [layout, shape, weights, blocks] = names;
  const graphs = [blocks, 10 * blocks].map((size) =>
    blockGraph(SHAPES[shape], WEIGHTS[weights], size),
  );
  const built = join(root, "dist", "order", "layout", "blocks", "algorithms.js");
  const printed = execFileSync(process.execPath, ["-e", COUNT_WORK, built, layout], {
    input: JSON.stringify(graphs),
    encoding: "utf8",
  });
  const [small, large] = printed.split("\n").map(Number);
  expect(Math.min(small, large)).toBeGreaterThan(10_000);
  expect(large / small).toBeLessThan(15);
  // Work that grows in step with the blocks can still be too much for each of them.
  expect(large / (10 * blocks)).toBeLessThan(100_000);
});
