// Lays out a generated function with the built package, and prints the seconds of processor time that
// it took. As in a link, the process is a new one.
//
//   tsx large-function.ts LAYOUT SHAPE WEIGHTS BLOCKS

import type { BlockLayoutName } from "../../lib/order/layout/blocks/algorithms";
import { blockGraph, SHAPES, WEIGHTS } from "./block-graphs";

const { BLOCK_LAYOUTS } =
  require("../../dist/order/layout/blocks/algorithms") as typeof import("../../lib/order/layout/blocks/algorithms");

const [layout, shape, weights, blocks] = process.argv.slice(2);
const graph = blockGraph(
  SHAPES[shape as keyof typeof SHAPES],
  WEIGHTS[weights as keyof typeof WEIGHTS],
  Number(blocks),
);
const began = process.cpuUsage();
const order = BLOCK_LAYOUTS[layout as BlockLayoutName](graph);
const { user, system } = process.cpuUsage(began);
const placed = new Set(order).size;
if (placed !== graph.sizes.length)
  throw new Error(`${layout} placed ${placed} of ${blocks} blocks`);
console.log((user + system) / 1e6);
