// The input and output of an algorithm that lays out one function's blocks.

export interface BlockEdge {
  readonly from: number;
  readonly to: number;
  /** How often control passes this way; above 0. */
  readonly weight: number;
}

/** Blocks are numbered in the compiler's order. Block 0 is the entry, and stays first. */
export interface BlockGraph {
  readonly sizes: readonly number[];
  /** How often each block runs. */
  readonly counts: readonly number[];
  /** Those that a direct jump or a fall-through makes; at most one for each pair. */
  readonly edges: readonly BlockEdge[];
}

/** Returns every block once. */
export type BlockLayout = (graph: BlockGraph) => number[];

/** The entry's chain first, then the others by falling heat for each byte, then in the compiler's order. */
export function joinChains(
  { sizes, counts }: BlockGraph,
  chains: readonly (readonly number[])[],
): number[] {
  const keyed = chains.map((blocks) => {
    let [heat, size] = [0, 0];
    for (const block of blocks)
      [heat, size] = [heat + counts[block] * sizes[block], size + sizes[block]];
    return { blocks, density: blocks[0] === 0 ? Number.MAX_VALUE : heat / (size || 1) };
  });
  return keyed
    .sort((a, b) => b.density - a.density || a.blocks[0] - b.blocks[0])
    .flatMap(({ blocks }) => blocks);
}
