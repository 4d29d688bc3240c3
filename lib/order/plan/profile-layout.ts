// A recorded profile knows the size of each function, so it can be laid out before any object has
// been read, while the linker is still busy. The result is used if the link turns out to be about
// the program that was recorded. That depends on the inputs alone, never on timing.

import type { Profile } from "../../profile/profile";
import { sum } from "../../support/collections";
import { chooseAlgorithm } from "../layout/algorithms";
import type { Groups } from "../layout/graph";
import type { Match } from "../match/coverage";
import { USUAL_ALIGNMENT } from "../program/program";
import type { Grouping } from "./grouping";
import { NO_NODE, type Node, type Nodes, nodeIds, paddedSize } from "./nodes";
import { DEFAULT_LAYOUT, type LayoutOptions } from "./options";

/** The part of the profiled bytes by which the link may differ from the profile. */
const TOLERANCE = 0.05;

/** Raise it whenever the default layout changes, so that stored layouts give way to the new one. */
const REVISION = 2;

/** A layout made from a profile alone. A profile's `StoredLayout` is one, as it is kept in the file. */
export interface ProfileLayout {
  readonly algorithm: string;
  /** Of the profile's functions. */
  readonly groups: Groups;
}

export function layOutProfile(profile: Profile, options: LayoutOptions): ProfileLayout | undefined {
  const { functions, calls, windows, startup } = profile;
  // Counts would first have to be added up by section, cut off and told from calls to libraries.
  const hasCounts = calls.count.length > 0 || functions.some(({ entries }) => entries > 0);
  if (hasCounts || windows.weights.length === 0) return undefined;
  const graph = {
    sizes: new Uint32Array(functions.map(({ size }) => paddedSize(size, USUAL_ALIGNMENT))),
    counts: new Float64Array(functions.length),
    times: new Float64Array(functions.map(({ time }) => time)),
    edges: calls,
    windows,
    startup,
  };
  const { name, run } = chooseAlgorithm(options.algorithm, graph);
  const { layout } = profile;
  return {
    algorithm: name,
    groups: layout?.method === methodOf(name) ? [layout.order] : run(graph),
  };
}

function methodOf(algorithm: string): string {
  return `${algorithm} ${REVISION}`;
}

/** The profile with its default layout stored in it, which spares every link that work. */
export function withLayout(profile: Profile): Profile {
  const made = layOutProfile(profile, DEFAULT_LAYOUT);
  if (made?.groups.length !== 1) return profile;
  return { ...profile, layout: { method: methodOf(made.algorithm), order: made.groups[0] } };
}

/** The layout's groups as nodes; undefined if it does not fit the link. */
export function fitToNodes(
  { algorithm, groups }: ProfileLayout,
  match: Match,
  nodes: Nodes,
): Grouping | undefined {
  const { functions } = match.profile;
  const ids = nodeIds(match, nodes);
  const isTaken = new Uint8Array(nodes.list.length);
  let error = 0;
  const fitted = groups.map((group) => {
    const members: Node[] = [];
    for (let at = 0; at < group.length; at++) {
      const fn = group[at];
      const node = ids[fn] === NO_NODE || isTaken[ids[fn]] ? undefined : nodes.list[ids[fn]];
      error += Math.abs((node?.sections[0].size ?? 0) - functions[fn].size);
      if (!node) continue;
      isTaken[node.id] = 1;
      members.push(node);
    }
    return members;
  });
  // Folded functions are small, but hot ones among them must be placed for their sum.
  const shared = functions.length - nodes.list.length;
  const fits =
    error <= TOLERANCE * sum(functions.map(({ size }) => size)) &&
    shared <= TOLERANCE * functions.length;
  // The others would be leftovers, and need the weights that only the full way works out.
  if (!fits || !isTaken.every(Boolean)) return undefined;
  return { algorithm, groups: fitted.filter((group) => group.length > 0) };
}
