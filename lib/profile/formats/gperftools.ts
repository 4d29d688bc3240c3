// The CPU profile that gperftools' libprofiler writes, pprof's first format, from its document
// "Google CPU Profiler Binary Data File Format". It is machine words, then text:
//
//   0 3 0 period 0        the header
//   count depth pc...     a stack, innermost first, and how often it was sampled
//   0 1 0                 the end of the stacks, followed by a copy of /proc/self/maps

import type { Encoding } from "../../object/elf/fields";
import { lastAtOrBelow } from "../addresses";
import { type BinaryFormat, Expected } from "../format";
import { readAll } from "../input";
import { checkLimit, LIMITS } from "../limits";
import { type Mapping, Mappings } from "../mappings";
import { WordReader } from "../word-reader";

const HEADER_START = [0, 3, 0];
const HEADER_WORDS = 5;
const ENCODINGS: readonly Encoding[] = [true, false].flatMap((is64) =>
  [true, false].map((littleEndian) => ({ is64, littleEndian })),
);
const CODE_MAPPING = /^([0-9a-f]{1,16})-([0-9a-f]{1,16}) ..x. ([0-9a-f]{1,16}) \S+ \d+ *(.*)$/gm;
/** More files than Linux lets a process map by default. */
const MOST_MAPPINGS = 65_536;
/** A prime, so that aligned addresses spread evenly. */
const RECENT_SITES = 131_071;

function encodingOf(head: Buffer): Encoding | undefined {
  return ENCODINGS.find((encoding) => {
    const cursor = new WordReader(head, encoding);
    const isLongEnough = head.length >= HEADER_START.length * cursor.wordSize;
    return isLongEnough && HEADER_START.every((word) => cursor.word("a header") === word);
  });
}

/** Leaves the cursor after the stacks. `visit` must read or skip the addresses of each. */
function forEachStack(cursor: WordReader, visit: (count: number, depth: number) => void): void {
  cursor.skip(HEADER_WORDS * cursor.wordSize, "a header");
  for (;;) {
    const count = cursor.word("a stack, or the mark that ends them");
    const depth = cursor.word("the depth of a stack");
    if (count === 0) break;
    visit(count, depth);
  }
  cursor.word("the mark that ends the stacks");
}

function parseMappings(text: string): Mapping[] {
  // `$build` in a path stands for the latest `build=` line.
  const build = /^\s?build=(.*)$/m.exec(text)?.[1] ?? "";
  const mappings: Mapping[] = [];
  for (const match of text.matchAll(CODE_MAPPING)) {
    const [start, end, offset] = match.slice(1, 4).map((hex) => Number.parseInt(hex, 16));
    const path = match[4].replace(/\$build\b/, () => build);
    if (mappings.push({ start, end, offset, path, buildId: "" }) > MOST_MAPPINGS) {
      throw new Expected(`at most ${MOST_MAPPINGS} mappings`);
    }
  }
  return mappings.sort((a, b) => a.start - b.start);
}

export const gperftools: BinaryFormat = {
  kind: "binary",
  name: "gperftools",
  detect: (head) => encodingOf(head) !== undefined,
  async read(input, profile, options) {
    const bytes = await readAll(input);
    const encoding = encodingOf(input.head) as Encoding;
    const end = new WordReader(bytes, encoding);
    forEachStack(end, (_, depth) => end.skip(depth * end.wordSize, "a stack's addresses"));
    const mappings = parseMappings(bytes.toString("utf8", end.at));
    if (mappings.length === 0 || bytes.at(-1) !== "\n".charCodeAt(0)) {
      throw new Expected("the whole list of mapped files", end.at);
    }

    const files = new Mappings(mappings, profile, options);
    // The last site found for each of many groups of addresses: its address, function and offset.
    // Looking every address up again takes five times as long.
    const recent = new Float64Array(3 * RECENT_SITES).fill(Number.NaN);
    const slotOf = (address: number): number => {
      const slot = 3 * (((address >>> 0) % RECENT_SITES) | 0);
      if (recent[slot] === address) return slot;
      const mapping = mappings[lastAtOrBelow(mappings, address, ({ start }) => start)];
      const site = files.siteOf(address < mapping?.end ? mapping : undefined, address);
      recent.set([address, site.id, site.offset], slot);
      return slot;
    };
    const cursor = new WordReader(bytes, encoding);
    forEachStack(cursor, (count, depth) => {
      checkLimit(LIMITS.stackDepth, depth, input.path);
      const stack: number[] = [];
      const offsets: number[] = [];
      for (let i = 0; i < depth; i++) {
        // A return address lies just past its call, which may be past the end of the caller.
        const slot = slotOf(cursor.word("an address") - (i > 0 ? 1 : 0));
        stack.push(recent[slot + 1] | 0);
        offsets.push(recent[slot + 2] | 0);
      }
      profile.addStack(stack, count, count, offsets);
    });
  },
};
