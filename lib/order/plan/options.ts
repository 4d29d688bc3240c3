import type { AlgorithmName } from "../layout/algorithms";

export interface LayoutOptions {
  readonly algorithm: AlgorithmName;
  /** Calls at or under either bound are ignored. */
  readonly edgeCutoff: { readonly absolute?: number; readonly percent?: number };
  readonly useMaxCount: boolean;
  readonly sortNamePrefix: boolean;
  readonly unlikelyCutoff: number;
}

export const DEFAULT_LAYOUT: LayoutOptions = {
  algorithm: "auto",
  edgeCutoff: {},
  useMaxCount: true,
  sortNamePrefix: false,
  unlikelyCutoff: 0,
};
