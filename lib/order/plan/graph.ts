// Carries the figures of matched profiles over to nodes, and builds the graph that is laid out.

import { CallTable } from "../../profile/call-table";
import type { Calls, Windows } from "../../profile/profile";
import { sum } from "../../support/collections";
import type { LayoutGraph } from "../layout/graph";
import type { Match } from "../match/coverage";
import type { ObjectMatch } from "../match/object-profile";
import type { Section } from "../program/code";
import { countOf, inOrderOf, NO_NODE, type Node, type Nodes, newNode, nodeIds } from "./nodes";

export interface CallGraph {
  /** The movable nodes, then one for each function elsewhere that they call or are called by. */
  readonly nodes: readonly Node[];
  readonly movableCount: number;
  readonly edges: Calls;
  readonly windows: Windows;
  readonly startup: Uint32Array;
  readonly inputOrder: Uint32Array;
}

function projectWindows(windows: Windows, ids: Int32Array, nodes: readonly Node[]): Windows {
  const members = new Uint32Array(windows.members.length);
  const starts = [0];
  const weights: number[] = [];
  const lastWindow = new Int32Array(nodes.length).fill(-1);
  let length = 0;
  for (let window = 0; window < windows.weights.length; window++) {
    for (let at = windows.starts[window], end = windows.starts[window + 1]; at < end; at++) {
      const id = ids[windows.members[at]];
      if (id === NO_NODE || lastWindow[id] === window) continue;
      lastWindow[id] = window;
      members[length] = id;
      length++;
    }
    if (length === starts.at(-1)) continue;
    starts.push(length);
    weights.push(windows.weights[window]);
  }
  for (const node of nodes) if (lastWindow[node.id] >= 0) node.ran = true;
  return {
    starts: Uint32Array.from(starts),
    members: members.subarray(0, length),
    weights: Float64Array.from(weights),
  };
}

class Tally {
  readonly nodes: Node[];
  readonly calls: CallTable;
  private readonly outsiders = new Map<string, Node>();

  constructor(
    private readonly movable: Nodes,
    expectedCalls: number,
  ) {
    this.calls = new CallTable(expectedCalls);
    this.nodes = [...movable.list];
  }

  /** Returns the movable node of each function. */
  add(match: Match | ObjectMatch, scale: number): Int32Array {
    const { functions, calls } = match.profile;
    const ids = nodeIds(match, this.movable);
    const starts = new Int32Array(
      match.definitions.map((found) => (found.length > 0 ? found[0].offset : 0)),
    );
    const incoming = new Float64Array(ids.length);
    const movableIds = ids.slice();
    const idOf = (fn: number): number => {
      if (ids[fn] === NO_NODE) ids[fn] = this.outsider(functions[fn].name).id;
      return ids[fn];
    };
    for (let call = 0; call < calls.count.length; call++) {
      const from = calls.from[call];
      const to = calls.to[call];
      if (movableIds[from] === NO_NODE && movableIds[to] === NO_NODE) continue;
      const count = Math.ceil(calls.count[call] * scale);
      const offset = calls.offset[call] < 0 ? -1 : starts[from] + calls.offset[call];
      if (idOf(from) !== idOf(to)) this.calls.add(ids[from], ids[to], count, offset);
      incoming[to] += count;
    }
    const hottestBlocks = "hottestBlocks" in match ? match.hottestBlocks : undefined;
    functions.forEach(({ entries, time }, fn) => {
      if (ids[fn] === NO_NODE) return;
      const node = this.nodes[ids[fn]];
      node.computed += incoming[fn];
      if (movableIds[fn] === NO_NODE) return;
      node.entries += Math.round(entries * scale);
      if (hottestBlocks) node.hottestBlock += Math.round(hottestBlocks[fn] * scale);
      node.time += time;
      node.ran ||= time > 0;
    });
    return movableIds;
  }

  private outsider(name: string): Node {
    const node = this.outsiders.get(name) ?? newNode(this.nodes.length, name);
    this.outsiders.set(name, node);
    this.nodes[node.id] = node;
    return node;
  }
}

/** Only the first match may have windows and a start-up order. Their calls weigh equally. */
export function buildCallGraph(
  matches: readonly Match[],
  movable: Nodes,
  sections: readonly Section[],
): CallGraph {
  const tally = new Tally(movable, sum(matches.map(({ profile }) => profile.calls.count.length)));
  const totals = matches.map(({ profile }) => sum(profile.calls.count));
  const [ids] = matches.map((match, at) =>
    tally.add(match, totals[at] > 0 ? Math.max(...totals) / totals[at] : 1),
  );
  const startup = new Set(Array.from(matches[0].profile.startup, (fn) => ids[fn]));
  startup.delete(NO_NODE);
  for (const id of startup) movable.list[id].ran = true;
  return {
    nodes: tally.nodes,
    movableCount: movable.list.length,
    edges: tally.calls.build(),
    windows: projectWindows(matches[0].profile.windows, ids, movable.list),
    startup: Uint32Array.from(startup),
    inputOrder: inOrderOf(sections, movable),
  };
}

/** The first `nodeCount` nodes, with the given edges among them. */
export function layoutGraph(
  calls: CallGraph,
  edges: Calls,
  nodeCount: number,
  useMaxCount: boolean,
): LayoutGraph {
  const nodes = calls.nodes.slice(0, nodeCount);
  return {
    sizes: new Uint32Array(nodes.map(({ size }) => size)),
    counts: new Float64Array(nodes.map((node) => countOf(node, useMaxCount))),
    times: new Float64Array(nodes.map(({ time }) => time)),
    edges,
    windows: calls.windows,
    startup: calls.startup,
    inputOrder: calls.inputOrder,
  };
}
