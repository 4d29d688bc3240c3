// Functions of any number of blocks, in the shapes that make a layout slow in different ways.

import type { BlockEdge, BlockGraph } from "../../lib/order/layout/blocks/graph";
import { Dice } from "../differential/dice";

/** The blocks that `block` leads to. Those outside the function are left out. */
type Shape = (block: number, blocks: number, dice: Dice) => number[];

const LARGEST_BLOCK = 24;

export const SHAPES = {
  line: (block) => [block + 1],
  diamonds: (block) => (block % 3 === 0 ? [block + 1, block + 2] : [block + 3 - (block % 3)]),
  /** An interpreter's loop. */
  hub: (block, blocks) => (block === 1 ? Array.from({ length: blocks }, (_, to) => to) : [1]),
  "common exit": (block, blocks) => [block + 1, blocks - 1],
  /** Each block may go back to the entry, which cannot move to its side. */
  restarts: (block) => [block + 1, 0],
  "nested loops": (block, blocks) => [block + 1, block > blocks / 2 ? blocks - block : block],
  /** Two long paths, with a rung from each block to the other. */
  ladder: (block) => [block + 2, block ^ 1],
  /** A long path, each of whose blocks has a way out of its own. */
  comb: (block) => (block % 2 === 0 ? [block + 2, block + 1] : []),
  "short jumps": (block, _, dice) => [block + 1, block + dice.between(-10, 20)],
  random: (_, blocks, dice) => dice.several(2, 2, () => dice.between(0, blocks - 1)),
} satisfies Record<string, Shape>;

/** The weight of an edge that leaves `block`. */
type Weights = (block: number, blocks: number, dice: Dice) => number;

export const WEIGHTS = {
  equal: () => 1,
  rising: (block) => block + 1,
  falling: (block, blocks) => blocks - block,
  random: (_block, _blocks, dice) => dice.between(1, 10 ** dice.between(1, 4)),
} satisfies Record<string, Weights>;

export function blockGraph(shape: Shape, weights: Weights, blocks: number, seed = 1): BlockGraph {
  const dice = new Dice(seed);
  const sizes = Array.from({ length: blocks }, () => dice.between(2, LARGEST_BLOCK));
  const counts = sizes.map(() => 0);
  const edges: BlockEdge[] = [];
  for (let from = 0; from < blocks; from++) {
    for (const to of new Set(shape(from, blocks, dice))) {
      if (to < 0 || to >= blocks || to === from) continue;
      const weight = weights(from, blocks, dice);
      edges.push({ from, to, weight });
      counts[to] += weight;
    }
  }
  return { sizes, counts, edges };
}
