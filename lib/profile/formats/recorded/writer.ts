// Writes the format that reader.ts reads.

import { constants, gzipSync } from "node:zlib";
import type { Calls, Profile, ProfileFunction, Windows } from "../../profile";
import { writeBlocks } from "./blocks";
import { ByteWriter, HEADER_SIZE, LENGTH_AT, MAGIC, VERSION, VERSION_AT } from "./bytes";

export function encodeProfile(profile: Profile): Buffer {
  const body = new ByteWriter();
  writeFunctions(body, profile.functions);
  writeCalls(body, profile.calls);
  const lists = new ListWriter(body, profile.functions.length);
  lists.write(profile.startup);
  writeWindows(body, lists, profile.windows);
  if (profile.blocks) {
    const blocks = new ByteWriter();
    writeBlocks(blocks, profile.blocks);
    body.sized(blocks.bytes());
  }
  if (profile.layout) {
    body.strings([profile.layout.method]);
    lists.write(profile.layout.order);
  }

  const compressed = gzipSync(body.bytes(), { memLevel: constants.Z_MAX_MEMLEVEL });
  const header = Buffer.concat([MAGIC], HEADER_SIZE);
  header.writeUInt32LE(profile.blocks ? VERSION : 1, VERSION_AT);
  header.writeUInt32LE(compressed.length, LENGTH_AT);
  return Buffer.concat([header, compressed]);
}

function writeFunctions(body: ByteWriter, functions: readonly ProfileFunction[]): void {
  const paths = [...new Set(functions.flatMap(({ file, binary }) => [file, binary]))];
  const indexes = new Map(paths.map((path, index) => [path, index]));
  body.strings(paths);
  body.strings(functions.map(({ name }) => name));
  // A column at a time, since like values compress better side by side.
  for (const { file } of functions) body.integer(indexes.get(file) as number);
  for (const { binary } of functions) body.integer(indexes.get(binary) as number);
  for (const { size } of functions) body.amount(size);
  for (const { entries } of functions) body.amount(entries);
  for (const { time } of functions) body.amount(time);
}

function writeCalls(body: ByteWriter, { from, to, count, offset }: Calls): void {
  body.integer(from.length);
  from.forEach((caller, at) => {
    body.integer(caller);
    body.integer(to[at]);
    body.amount(count[at]);
    body.integer(offset[at] + 1);
  });
}

function writeWindows(body: ByteWriter, lists: ListWriter, windows: Windows): void {
  const { starts, members, weights } = windows;
  body.integer(weights.length);
  weights.forEach((weight, at) => {
    body.amount(weight);
    lists.write(members.subarray(starts[at], starts[at + 1]));
  });
}

/** Programs repeat themselves, so a function is mostly followed by the same one as last time. */
class ListWriter {
  /** Indexed by the previous function plus 1, and by 0 at the start of a list. */
  private readonly expected: Uint32Array;

  constructor(
    private readonly body: ByteWriter,
    functionCount: number,
  ) {
    this.expected = new Uint32Array(functionCount + 1).map((_, index) => index + 1);
  }

  write(list: Uint32Array): void {
    this.body.integer(list.length);
    let previous = 0;
    for (const index of list) {
      const code = index + 1;
      this.body.integer(this.expected[previous] === code ? 0 : code);
      this.expected[previous] = code;
      previous = code;
    }
  }
}
