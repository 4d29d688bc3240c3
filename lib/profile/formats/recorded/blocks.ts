// The part that version 2 of the recorded format adds: what happened inside functions.

import { LARGEST_FUNCTION } from "../../blocks";
import { Expected } from "../../format";
import { checkLimit, LIMITS } from "../../limits";
import type { Blocks } from "../../profile";
import type { ByteReader, ByteWriter } from "./bytes";

export function writeBlocks(body: ByteWriter, blocks: ReadonlyMap<number, Blocks>): void {
  body.integer(blocks.size);
  for (const [id, { shape, spans, jumps }] of [...blocks].sort(([a], [b]) => a - b)) {
    body.integer(id);
    body.integer(shape);
    body.integer(spans.length);
    spans.forEach(({ start, end, count }, at) => {
      body.integer(start - (spans[at - 1]?.start ?? 0));
      body.integer(end - start);
      body.amount(count);
    });
    body.integer(jumps.length);
    jumps.forEach(({ from, to, count }, at) => {
      body.integer(from - (jumps[at - 1]?.from ?? 0));
      body.integer(to);
      body.amount(count);
    });
  }
}

export function readBlocks(
  body: ByteReader,
  functions: number,
  source: string,
): Map<number, Blocks> {
  const blocks = new Map<number, Blocks>();
  let total = 0;
  /** Each item starts with an offset, as a step from the one before. */
  const list = <T>(item: (offset: number) => T): T[] => {
    const length = body.count();
    total += length + 1;
    checkLimit(LIMITS.blocks, total, source);
    const items: T[] = [];
    for (let offset = 0; items.length < length; items.push(item(offset))) {
      offset += body.below(LARGEST_FUNCTION - offset, "an offset in a function");
    }
    return items;
  };
  const offset = (): number => body.below(LARGEST_FUNCTION, "an offset in a function");
  for (let left = body.count(); left > 0; left--) {
    const id = body.below(functions, "the index of a function");
    if (blocks.has(id)) throw new Expected("each function's blocks once");
    blocks.set(id, {
      shape: body.below(2 ** 32, "a shape"),
      spans: list((start) => ({ start, end: start + offset(), count: body.amount() })),
      jumps: list((from) => ({ from, to: offset(), count: body.amount() })),
    });
  }
  return blocks;
}
