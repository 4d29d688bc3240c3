// Merges what profiles say of the insides of functions. Offsets mean something only in one version of
// a function, so where the profiles are of different builds, the version with the most weight stays.

import { BlocksBuilder } from "../../profile/blocks";
import type { Blocks } from "../../profile/profile";

interface Version {
  readonly sums: BlocksBuilder;
  weight: number;
}

export class BlocksMerger {
  /** By function, then by shape. */
  private readonly functions = new Map<number, Map<number, Version>>();

  /** `factor` turns the profile's counts into shares. */
  add(id: number, blocks: Blocks, factor: number, weight: number): void {
    const versions = this.functions.get(id) ?? new Map<number, Version>();
    const version = versions.get(blocks.shape) ?? {
      sums: new BlocksBuilder(blocks.shape),
      weight: 0,
    };
    version.sums.addAll(blocks, factor);
    version.weight += weight;
    this.functions.set(id, versions.set(blocks.shape, version));
  }

  /** Between equals, the later profile wins. */
  build(scale: (shares: number) => number): Map<number, Blocks> {
    return new Map(
      [...this.functions].map(([id, versions]) => {
        const best = [...versions.values()].reduce((a, b) => (b.weight >= a.weight ? b : a));
        return [id, best.sums.build(scale)];
      }),
    );
  }
}
