// What the layout algorithms work on. A node is a piece of code that moves as one: usually a
// function. Nodes are numbered from 0, and the algorithms break every tie by that number.

/** One entry for each ordered pair of different nodes. */
export interface Edges {
  readonly from: Uint32Array;
  readonly to: Uint32Array;
  /** Above 0. */
  readonly weight: Float64Array;
  /** Where the call sits in the caller, in bytes; -1 when unknown. */
  readonly offset: Int32Array;
}

/**
 * Working sets: nodes that ran at about the same time. Window `w` is `members[starts[w]]` up to
 * `members[starts[w + 1]]`, in the order first seen, each at most once.
 */
export interface WorkingSets {
  readonly starts: Uint32Array;
  readonly members: Uint32Array;
  /** How much of the run each window stands for, relative to the others; above 0. */
  readonly weights: Float64Array;
}

/** The code that a profile saw run. */
export interface Graph {
  /** In bytes, with padding for alignment; at least 1. Its length is the number of nodes. */
  readonly sizes: Uint32Array;
  /** The greatest of a node's entry count, incoming calls and hottest block; 0 when unknown. */
  readonly counts: Float64Array;
  /** The time in a node's own code; all 0 when the profile has none. */
  readonly times: Float64Array;
  readonly edges: Edges;
  readonly windows: WorkingSets;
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

export type Algorithm = (graph: Graph) => Groups;
