import { extTsp } from "./ext-tsp";
import type { BlockLayout } from "./graph";
import { greedyChains } from "./greedy";

export const BLOCK_LAYOUTS = {
  "ext-tsp": extTsp,
  greedy: greedyChains,
  none: ({ sizes }) => [...sizes.keys()],
} satisfies Record<string, BlockLayout>;

export type BlockLayoutName = keyof typeof BLOCK_LAYOUTS;
