// What the layout algorithms work on. A node is a piece of code that moves as one: usually a
// function. Nodes are numbered from 0, and the algorithms break every tie by that number.

import type { Calls, Windows } from "../../profile/profile";

/** The code that a profile saw run. */
export interface LayoutGraph {
  /** In bytes, with padding for alignment; at least 1. Its length is the number of nodes. */
  readonly sizes: Uint32Array;
  /** The greatest of a node's entry count, incoming calls and hottest block; 0 when unknown. */
  readonly counts: Float64Array;
  /** The time in a node's own code; all 0 when the profile has none. */
  readonly times: Float64Array;
  /** As in a profile, but between nodes. So are the windows. */
  readonly edges: Calls;
  readonly windows: Windows;
  /** Nodes in the order of their first execution; empty when unknown. */
  readonly startup: Uint32Array;
  /** Where it is known: the nodes in the order of the linker's inputs, which follows the source. */
  readonly inputOrder?: Uint32Array;
}

/**
 * Runs of nodes to place side by side, in address order. A node is in at most one group. Those in
 * none are leftovers, which go ahead of the groups by rising weight.
 */
export type Groups = readonly Uint32Array[];

export type Algorithm = (graph: LayoutGraph) => Groups;
