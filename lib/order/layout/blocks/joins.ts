// The ways to join two rows of blocks, and what each gains in ext-TSP's score. An order scores the
// weight of each edge that falls through, and a tenth of it for a short jump. One row may be opened
// to take the other in:
//
//     A -90-> B -90-> D      With only whole rows, C comes after A B D, and costs two jumps.
//     A -80-> C -80-> B      Opening the row gives A C B D.

import { NONE } from "../arrays";
import type { BlockGraph } from "./graph";
import { Lists } from "./lists";
import type { Rows } from "./rows";

const JUMP_SHARE = 0.1;
/** In bytes: how far a jump may go and still be likely to stay in the cache. */
const FORWARD_REACH = 1024;
const BACKWARD_REACH = 640;
/** A row of more blocks is not opened, which bounds the time. */
const LONGEST_OPENED = 128;
const LEAST_GAIN = 1e-9;

/** The outer row is cut into a head and a tail, and the inner one stays whole. */
type Arrangement = "head inner tail" | "tail head inner" | "inner tail head";

interface Way {
  readonly outer: number;
  readonly inner: number;
  /** The first block of the tail. With NONE there is no tail, and the inner row simply follows. */
  readonly cut: number;
  readonly arrangement: Arrangement;
}

/** How far a way moves each of its three parts, in bytes. */
interface Shifts {
  readonly innerRow: number;
  readonly headBytes: number;
  readonly head: number;
  readonly inner: number;
  readonly tail: number;
}

export interface Join {
  readonly way: Way;
  readonly gain: number;
}

/** `distance` is from the end of an edge's source to the start of its target. */
function shareAt(distance: number): number {
  if (distance === 0) return 1;
  const reach = distance > 0 ? FORWARD_REACH : -BACKWARD_REACH;
  return JUMP_SHARE * Math.max(0, 1 - distance / reach);
}

/** Edges go by their index in the graph. */
export class Joins {
  private readonly sizes: readonly number[];
  private readonly from: Int32Array;
  private readonly to: Int32Array;
  private readonly weight: Float64Array;
  /** By row: the edges within it, and what they score. */
  private readonly within: Lists;
  private readonly score: Float64Array;

  constructor(
    { sizes, edges }: BlockGraph,
    private readonly rows: Rows,
  ) {
    this.sizes = sizes;
    this.from = new Int32Array(edges.map(({ from }) => from));
    this.to = new Int32Array(edges.map(({ to }) => to));
    this.weight = new Float64Array(edges.map(({ weight }) => weight));
    this.within = new Lists(sizes.length, edges.length);
    this.score = new Float64Array(sizes.length);
  }

  /** `between` are the edges between the rows. Undefined if no join gains anything. */
  best(a: number, b: number, between: readonly number[]): Join | undefined {
    return this.bestWithOuter(b, a, between, this.bestWithOuter(a, b, between, undefined));
  }

  /** The arguments are those of `best`, and its result. */
  apply(a: number, b: number, between: readonly number[], { way, gain }: Join): void {
    const { rows, within, score } = this;
    const block = rows.blocks.first[a];
    this.arrange(way);
    const row = rows.of[block];
    within.takeOver(a, b);
    if (row !== a) within.takeOver(row, a);
    for (const edge of between) within.append(row, edge);
    score[row] = score[a] + (score[b] + gain);
  }

  /** False if an edge between rows lies so deep in one of them that it never will. */
  mayScore(edge: number): boolean {
    return !this.isBuried(this.from[edge]) && !this.isBuried(this.to[edge]);
  }

  private mayBeOpened(row: number): boolean {
    return this.rows.blocks.length[row] <= LONGEST_OPENED;
  }

  private isBuried(block: number): boolean {
    const row = this.rows.of[block];
    if (this.mayBeOpened(row)) return false;
    const before = this.rows.offsetOf(block);
    const behind = this.rows.bytes[row] - before - this.sizes[block];
    return Math.min(before, behind) >= Math.max(FORWARD_REACH, BACKWARD_REACH);
  }

  /** The first way opens nothing. The others open `outer` where that makes an edge fall through. */
  private bestWithOuter(
    outer: number,
    inner: number,
    between: readonly number[],
    rival: Join | undefined,
  ): Join | undefined {
    const { first, last, next } = this.rows.blocks;
    let best = this.better(
      rival,
      { outer, inner, cut: NONE, arrangement: "head inner tail" },
      between,
    );
    if (!this.mayBeOpened(outer)) return best;
    for (const edge of between) {
      const entersInner = this.to[edge] === first[inner];
      if (!entersInner && this.from[edge] !== last[inner]) continue;
      const cut = entersInner ? next[this.from[edge]] : this.to[edge];
      if (cut === NONE || cut === first[outer]) continue;
      const turned = entersInner ? "tail head inner" : "inner tail head";
      best = this.better(best, { outer, inner, cut, arrangement: "head inner tail" }, between);
      best = this.better(best, { outer, inner, cut, arrangement: turned }, between);
    }
    return best;
  }

  private better(rival: Join | undefined, way: Way, between: readonly number[]): Join | undefined {
    const { first } = this.rows.blocks;
    const holdsEntry = first[way.outer] === 0 || first[way.inner] === 0;
    if (holdsEntry && this.firstBlockOf(way) !== 0) return rival;
    const gain = this.gainOf(way, between);
    return gain > (rival?.gain ?? 0) + LEAST_GAIN ? { way, gain } : rival;
  }

  private firstBlockOf({ outer, inner, cut, arrangement }: Way): number {
    const { first } = this.rows.blocks;
    if (arrangement === "head inner tail") return first[outer];
    return arrangement === "tail head inner" ? cut : first[inner];
  }

  private gainOf(way: Way, between: readonly number[]): number {
    const { within, weight } = this;
    const shifts = this.shiftsOf(way);
    let gain = 0;
    for (const edge of between) gain += weight[edge] * shareAt(this.distanceOf(edge, shifts));
    if (way.cut === NONE) return gain;
    let score = 0;
    for (let edge = within.first[way.outer]; edge !== NONE; edge = within.next[edge])
      score += weight[edge] * shareAt(this.distanceOf(edge, shifts));
    return gain + (score - this.score[way.outer]);
  }

  private shiftsOf({ outer, inner: innerRow, cut, arrangement }: Way): Shifts {
    const { rows } = this;
    const headBytes = cut === NONE ? rows.bytes[outer] : rows.offsetOf(cut);
    const tailBytes = rows.bytes[outer] - headBytes;
    const innerBytes = rows.bytes[innerRow];
    if (arrangement === "head inner tail")
      return { innerRow, headBytes, head: 0, inner: headBytes, tail: innerBytes };
    if (arrangement === "tail head inner")
      return {
        innerRow,
        headBytes,
        head: tailBytes,
        inner: tailBytes + headBytes,
        tail: -headBytes,
      };
    return {
      innerRow,
      headBytes,
      head: innerBytes + tailBytes,
      inner: 0,
      tail: innerBytes - headBytes,
    };
  }

  private distanceOf(edge: number, shifts: Shifts): number {
    const from = this.from[edge];
    return this.startOf(this.to[edge], shifts) - this.startOf(from, shifts) - this.sizes[from];
  }

  private startOf(block: number, shifts: Shifts): number {
    const offset = this.rows.offsetOf(block);
    if (this.rows.of[block] === shifts.innerRow) return offset + shifts.inner;
    return offset + (offset < shifts.headBytes ? shifts.head : shifts.tail);
  }

  private arrange({ outer, inner, cut, arrangement }: Way): void {
    const { rows } = this;
    if (cut === NONE) {
      rows.concatenate(outer, inner);
      return;
    }
    const head = rows.dissolve(outer);
    const tail = head.splice(head.indexOf(cut));
    if (arrangement === "head inner tail") rows.surround(head, inner, tail);
    else if (arrangement === "tail head inner") rows.surround([...tail, ...head], inner, []);
    else rows.surround([], inner, [...tail, ...head]);
  }
}
