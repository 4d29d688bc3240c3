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

/** Where a way puts each of its three parts, in bytes. */
function startsOf(
  arrangement: Arrangement,
  head: number,
  inner: number,
  tail: number,
): { head: number; inner: number; tail: number } {
  if (arrangement === "head inner tail") return { head: 0, inner: head, tail: head + inner };
  if (arrangement === "tail head inner") return { tail: 0, head: tail, inner: tail + head };
  return { inner: 0, tail: inner, head: inner + tail };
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
    const { first } = this.rows.blocks;
    const holdsEntry = first[a] === 0 || first[b] === 0;
    let best: Join | undefined;
    for (const ways of [this.waysToJoin(a, b, between), this.waysToJoin(b, a, between)]) {
      const { outer } = ways[0];
      const within = ways.length > 1 ? this.within.items(outer) : [];
      for (const way of ways) {
        if (holdsEntry && this.firstBlockOf(way) !== 0) continue;
        const change = way.cut === NONE ? 0 : this.scoreOf(within, way) - this.score[outer];
        const gain = this.scoreOf(between, way) + change;
        if (gain > (best?.gain ?? 0) + LEAST_GAIN) best = { way, gain };
      }
    }
    return best;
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

  /** The first opens nothing. The others open `outer` where that makes an edge fall through. */
  private waysToJoin(outer: number, inner: number, between: readonly number[]): Way[] {
    const { first, last, next } = this.rows.blocks;
    const ways: Way[] = [{ outer, inner, cut: NONE, arrangement: "head inner tail" }];
    if (!this.mayBeOpened(outer)) return ways;
    for (const edge of between) {
      const entersInner = this.to[edge] === first[inner];
      if (!entersInner && this.from[edge] !== last[inner]) continue;
      const cut = entersInner ? next[this.from[edge]] : this.to[edge];
      if (cut === NONE || cut === first[outer]) continue;
      const turned = entersInner ? "tail head inner" : "inner tail head";
      ways.push({ outer, inner, cut, arrangement: "head inner tail" });
      ways.push({ outer, inner, cut, arrangement: turned });
    }
    return ways;
  }

  private firstBlockOf({ outer, inner, cut, arrangement }: Way): number {
    const { first } = this.rows.blocks;
    if (arrangement === "head inner tail") return first[outer];
    return arrangement === "tail head inner" ? cut : first[inner];
  }

  private scoreOf(edges: readonly number[], { outer, inner, cut, arrangement }: Way): number {
    const { rows, sizes, from, to, weight } = this;
    const headBytes = cut === NONE ? rows.bytes[outer] : rows.offsetOf(cut);
    const starts = startsOf(
      arrangement,
      headBytes,
      rows.bytes[inner],
      rows.bytes[outer] - headBytes,
    );
    const startOf = (block: number): number => {
      const offset = rows.offsetOf(block);
      if (rows.of[block] === inner) return starts.inner + offset;
      return offset < headBytes ? starts.head + offset : starts.tail + offset - headBytes;
    };
    let score = 0;
    for (const edge of edges)
      score += weight[edge] * shareAt(startOf(to[edge]) - startOf(from[edge]) - sizes[from[edge]]);
    return score;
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
