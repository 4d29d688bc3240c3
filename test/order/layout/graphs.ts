// Small graphs written with one letter a node: "a" is node 0.

import { range } from "../../../lib/order/layout/arrays";
import type { Algorithm, LayoutGraph } from "../../../lib/order/layout/graph";

export interface Sketch {
  /** `{ ab: 5 }` is five calls from a to b. */
  calls?: Record<string, number>;
  /** Where in its caller a call sits. */
  offsets?: Record<string, number>;
  /** 100 bytes unless given. */
  sizes?: Record<string, number>;
  times?: Record<string, number>;
  windows?: string[];
  windowWeights?: number[];
  startup?: string;
  inputOrder?: string;
}

const LETTERS = "abcdefghijklmnopqrstuvwxyz";
const nodesOf = (letters: string) => Uint32Array.from(letters, (letter) => LETTERS.indexOf(letter));

export function graphOf(sketch: Sketch): LayoutGraph {
  const calls = Object.entries(sketch.calls ?? {});
  const windows = sketch.windows ?? [];
  const incoming = (letter: string) =>
    calls.reduce((total, [pair, count]) => total + (pair[1] === letter ? count : 0), 0);
  return {
    sizes: Uint32Array.from(LETTERS, (letter) => sketch.sizes?.[letter] ?? 100),
    counts: Float64Array.from(LETTERS, incoming),
    times: Float64Array.from(LETTERS, (letter) => sketch.times?.[letter] ?? 0),
    edges: {
      from: nodesOf(calls.map(([pair]) => pair[0]).join("")),
      to: nodesOf(calls.map(([pair]) => pair[1]).join("")),
      count: Float64Array.from(calls, ([, count]) => count),
      offset: Int32Array.from(calls, ([pair]) => sketch.offsets?.[pair] ?? -1),
    },
    windows: {
      starts: Uint32Array.from([...windows, ""], (_, w) => windows.slice(0, w).join("").length),
      members: nodesOf(windows.join("")),
      weights: Float64Array.from(windows, (_, w) => sketch.windowWeights?.[w] ?? 1),
    },
    startup: nodesOf(sketch.startup ?? ""),
    inputOrder: nodesOf(sketch.inputOrder ?? ""),
  };
}

/** Node 0 calls each of the others equally often, and all are of one size. */
export function starGraph({ callees, size, calls }): LayoutGraph {
  return {
    ...graphOf({}),
    sizes: new Uint32Array(callees + 1).fill(size),
    counts: new Float64Array(callees + 1),
    times: new Float64Array(callees + 1),
    edges: {
      from: new Uint32Array(callees),
      to: range(callees).map((i) => i + 1),
      count: new Float64Array(callees).fill(calls),
      offset: new Int32Array(callees).fill(-1),
    },
  };
}

/** The groups, each as a word. */
export function layOut(algorithm: Algorithm, sketch: Sketch) {
  return algorithm(graphOf(sketch)).map((group) => Array.from(group, (n) => LETTERS[n]).join(""));
}

/** A word and its mirror image. */
export const eitherWay = (word: string) => [word, [...word].reverse().join("")];
