import { expect, test } from "vitest";
import { range } from "../../../lib/order/layout/arrays";
import { neighbourWindows } from "../../../lib/order/layout/temporal/neighbours";
import { simulateWindows } from "../../../lib/order/layout/temporal/simulate";
import { temporal } from "../../../lib/order/layout/temporal/temporal";
import { eitherWay, graphOf, layOut, starGraph } from "./graphs";

test("joins functions that are in the same windows, though never seen one after the other", () => {
  const [order] = layOut(temporal, { windows: ["axb", "ayb", "azb", "xyz", "xz"] });
  expect(order).toMatch(/ab|ba/);
});

test("joins clusters by the ends that run together", () => {
  const windows = ["ab", "ab", "ab", "cd", "cd", "cd", "ad"];
  expect(eitherWay("badc")).toContain(layOut(temporal, { windows })[0]);
});

test("puts the code that is in the most windows first, by their weight", () => {
  const windows = ["ab", "ab", "cd"];
  expect(layOut(temporal, { windows })[0]).toMatch(/^[ab]{2}/);
  expect(layOut(temporal, { windows, windowWeights: [1, 1, 5] })[0]).toMatch(/^[cd]{2}/);
});

test("a simulated window holds the sure callees of its functions, and seldom the rare ones", () => {
  const graph = graphOf({ calls: { xa: 10_000, ab: 10_000, ac: 10_000, ad: 10, yz: 30_000 } });
  const windows = simulateWindows(graph, 200);
  const holding = (node: number) => windows.filter((window) => window.includes(node));
  const [a, b, c, d, z] = [0, 1, 2, 3, 25].map(holding);
  expect(a.length).toBeGreaterThan(100);
  expect(b).toEqual(a);
  expect(c).toEqual(a);
  expect(d.length).toBeLessThan(a.length / 2);
  expect(z.length).toBe(200 - a.length);
});

test("where edges are sampled time, a callee with a small share of it still runs with its caller", () => {
  const graph = graphOf({ calls: { xa: 10_000, ab: 9000, ad: 10 } });
  const withCaller = simulateWindows(graph, 100).filter((window) => window.includes(0));
  expect(withCaller).toHaveLength(100);
  expect(withCaller.filter((window) => window.includes(3))).toHaveLength(100);
});

test("a window of neighbours leaves out those that are called far less", () => {
  const graph = graphOf({ calls: { xa: 1000, xb: 10, xc: 900 }, inputOrder: "cbax" });
  expect(new Set(neighbourWindows(graph, 20).map(String))).toEqual(new Set(["2,0", "2,1,0"]));
});

test("where a dispatcher hides who calls whom, the functions of one source file stay together", () => {
  // Function 0 calls 2,000 others, and those lie in four files.
  const fileOf = (node: number) => node % 4;
  const changesOfFile = (inputOrder: number[]) => {
    const [order] = temporal({
      ...starGraph({ callees: 2000, size: 64, calls: 100 }),
      inputOrder: Uint32Array.from(inputOrder),
    });
    return order.filter((node, i) => i > 0 && fileOf(node) !== fileOf(order[i - 1])).length;
  };
  const mixed = [...range(2001)];
  const byFile = [...mixed].sort((a, b) => fileOf(a) - fileOf(b));
  expect(changesOfFile(byFile)).toBeLessThan(changesOfFile(mixed) / 2);
});
