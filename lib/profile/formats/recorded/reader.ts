// tsreorder's own format, which `record` and `merge` write: a header with a version, then the whole
// Profile model as variable-length integers, compressed with gzip, whose checksum finds damage.
// docs/recording.md is the specification. Files of every released version must stay readable.

import { TsreorderError } from "../../../support/errors";
import type { ProfileBuilder } from "../../builder";
import { type BinaryFormat, Expected } from "../../format";
import { readAll } from "../../input";
import { checkLimit, LIMITS } from "../../limits";
import { readBlocks } from "./blocks";
import { ByteReader, HEADER_SIZE, LENGTH_AT, MAGIC, VERSION, VERSION_AT } from "./bytes";

/** The part of the magic number that survives a conversion of line ends. */
const SIGNATURE = MAGIC.subarray(0, MAGIC.indexOf("\r"));
const LARGEST_OFFSET = 2 ** 31 - 1;

export const recorded: BinaryFormat = {
  kind: "binary",
  name: "tsreorder",
  detect: (head) => head.subarray(0, SIGNATURE.length).equals(SIGNATURE),
  async read(input, profile, options) {
    const file = await readAll(input);
    const body = new ByteReader(unpack(file, input.path));
    const ids = readFunctions(body, profile);
    readCalls(body, ids, profile);
    const lists = new ListReader(body, ids);
    for (const id of lists.read()) profile.addStartup(id);
    for (let left = body.count(); left > 0; left--) {
      const weight = body.amount();
      if (weight === 0) throw new Expected("a window's weight above 0");
      profile.addWindow(lists.read(), weight);
    }
    if (file.readUInt32LE(VERSION_AT) >= 2) {
      // Their length comes first, so that a link which only orders can pass over them.
      const blocks = new ByteReader(body.take(body.integer()));
      if (options.blocks !== false) profile.blocks = readBlocks(blocks, ids.length, input.path);
    }
    if (body.remaining > 0)
      profile.layout = { method: body.strings().join(), order: lists.read().slice() };
    if (body.remaining > 0) throw new Expected("nothing after the layout");
  },
};

function unpack(file: Buffer, path: string): Buffer {
  if (file.length < HEADER_SIZE) throw new Expected("the rest of the header", file.length);
  if (!file.subarray(0, MAGIC.length).equals(MAGIC)) {
    throw new TsreorderError(
      "BAD_PROFILE",
      `${path} is damaged, as if its line ends had been converted; ` +
        "restore it, and mark it `binary` in .gitattributes",
    );
  }
  const version = file.readUInt32LE(VERSION_AT);
  if (version === 0) throw new Expected("a version", VERSION_AT);
  if (version > VERSION) {
    throw new TsreorderError(
      "UNSUPPORTED",
      `${path} is in version ${version} of the profile format, and this tsreorder reads up to ` +
        `version ${VERSION}; upgrade tsreorder`,
    );
  }
  const size = HEADER_SIZE + file.readUInt32LE(LENGTH_AT);
  if (file.length !== size) throw new Expected(`${size} bytes, not ${file.length}`);
  const { gunzipSync } = require("node:zlib") as typeof import("node:zlib");
  try {
    return gunzipSync(file.subarray(HEADER_SIZE), { maxOutputLength: LIMITS.bytesInMemory.most });
  } catch (error) {
    if (error instanceof RangeError) checkLimit(LIMITS.bytesInMemory, Infinity, path);
    throw new Expected("compressed data that matches its checksum");
  }
}

/** Returns the builder's index for each of the file's functions. */
function readFunctions(body: ByteReader, profile: ProfileBuilder): number[] {
  const paths = body.strings();
  const names = body.strings();
  const path = (): string => paths[body.below(paths.length, "the index of a path")];
  const files = names.map(path);
  const ids = names.map((name, at) => profile.newFunction(name, files[at], path()));
  for (let id = 0; id < ids.length; id++) profile.setSize(id, body.amount());
  for (let id = 0; id < ids.length; id++) profile.addEntries(id, body.amount());
  for (let id = 0; id < ids.length; id++) profile.addTime(id, body.amount());
  return ids;
}

function readCalls(body: ByteReader, ids: readonly number[], profile: ProfileBuilder): void {
  const id = (): number => ids[body.below(ids.length, "the index of a function")];
  for (let left = body.count(); left > 0; left--) {
    profile.addCall(id(), id(), body.amount(), body.below(LARGEST_OFFSET + 2, "an offset") - 1);
  }
}

/** The reverse of the writer's ListWriter. */
class ListReader {
  private readonly expected: Uint32Array;
  /** The list in which each function was last seen. */
  private readonly lastList: Uint32Array;
  private readonly list: Uint32Array;
  private listCount = 0;

  constructor(
    private readonly body: ByteReader,
    private readonly ids: readonly number[],
  ) {
    this.expected = new Uint32Array(ids.length + 1).map((_, index) => index + 1);
    this.lastList = new Uint32Array(ids.length);
    this.list = new Uint32Array(ids.length);
  }

  /** The result lasts until the next call. */
  read(): Uint32Array {
    const { body, ids, expected, lastList, list } = this;
    const number = ++this.listCount;
    let length = 0;
    for (let left = body.count(), previous = 0; left > 0; left--) {
      const code = body.integer() || expected[previous];
      if (code > ids.length) throw new Expected("the index of a function");
      expected[previous] = code;
      previous = code;
      const id = ids[code - 1];
      if (lastList[id] !== number) list[length++] = id;
      lastList[id] = number;
    }
    return list.subarray(0, length);
  }
}
