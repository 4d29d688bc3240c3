// The bytes of a profile, decompressed. They are read once, front to back, so a pipe will do.

import { reasonOf, TsreorderError } from "../support/errors";
import { closeSync, fstatSync, openSync, readFileSync, readSync, statSync } from "../support/fs";
import { checkLimit, LIMITS } from "./limits";

const CHUNK_SIZE = 2 ** 19;
/** Enough to tell every binary format and text encoding. */
const HEAD_SIZE = 4096;
/** Less output than this is harmless, however well it was compressed. */
const HARMLESS_OUTPUT = 2 ** 25;

const GZIP_MAGIC = "1f8b";
const unpack = (tool: string): string => `is compressed with ${tool}; unpack it, or use gzip`;
const FOR_THE_COMPILER =
  "is for the compiler's -fprofile-use; link what that builds, with no profile";
/** By their first four bytes. */
const MISTAKES: Readonly<Record<string, string>> = {
  fd377a58: unpack("xz"),
  "28b52ffd": unpack("zstd"),
  "425a6839": unpack("bzip2"),
  "504b0304": unpack("zip"),
  "04224d18": unpack("lz4"),
  "7f454c46": "is a program or an object, not a profile; make one with `tsreorder record`",
  "61646367": FOR_THE_COMPILER,
  ff6c7072: FOR_THE_COMPILER,
  "8172666f": FOR_THE_COMPILER,
};

export interface Input {
  readonly path: string;
  /** Whether opening `path` again gives these same bytes: it is no pipe, and not compressed. */
  readonly isPlainFile: boolean;
  /** The first few thousand bytes or more, or all that there are. */
  readonly head: Buffer;
  /** Every byte, those of `head` included. Can be read once. */
  readonly chunks: AsyncIterable<Buffer>;
}

type Chunks = AsyncGenerator<Buffer, void>;

/** Opens a file for the duration of `use`. */
export async function withInput<T>(path: string, use: (input: Input) => Promise<T>): Promise<T> {
  const file = await reading(path, () => openSync(path, "r"));
  try {
    const status = fstatSync(file);
    checkLimit(LIMITS.bytes, status.size, path);
    const stored = await peek(fileChunks(file, path));
    const compressed = stored.head.toString("hex", 0, 2) === GZIP_MAGIC;
    const { head, chunks } = compressed ? await peek(gunzip(stored.chunks, path)) : stored;
    refuseMistakes(head, path);
    return await use({ path, isPlainFile: status.isFile() && !compressed, head, chunks });
  } finally {
    closeSync(file);
  }
}

/** For formats that cannot be read in one pass. */
export async function readAll(input: Input): Promise<Buffer> {
  const { path } = input;
  if (input.isPlainFile) {
    checkLimit(LIMITS.bytesInMemory, (await reading(path, () => statSync(path))).size, path);
    return reading(path, () => readFileSync(path));
  }
  const pieces: Buffer[] = [];
  let size = 0;
  for await (const chunk of input.chunks) {
    size += chunk.length;
    checkLimit(LIMITS.bytesInMemory, size, path);
    pieces.push(chunk);
  }
  return Buffer.concat(pieces, size);
}

/** Takes the head of a stream, and leaves the stream whole. */
export async function peek(source: Chunks): Promise<Pick<Input, "head" | "chunks">> {
  let head: Buffer = Buffer.alloc(0);
  while (head.length < HEAD_SIZE) {
    const next = await source.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* chunks(): Chunks {
    yield head;
    yield* source;
  }
  return { head, chunks: chunks() };
}

async function reading<T>(path: string, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw new TsreorderError("IO", `cannot read ${path}: ${reasonOf(error)}; check the path`);
  }
}

async function* fileChunks(file: number, path: string): Chunks {
  let buffer = Buffer.alloc(0);
  for (let size = 0; ; ) {
    // A pipe may give a few bytes at a time, and each piece keeps its whole buffer alive.
    if (buffer.length < HEAD_SIZE) buffer = Buffer.allocUnsafe(CHUNK_SIZE);
    const bytesRead = await reading(path, () => readSync(file, buffer));
    if (bytesRead === 0) return;
    size += bytesRead;
    checkLimit(LIMITS.bytes, size, path);
    yield buffer.subarray(0, bytesRead);
    buffer = buffer.subarray(bytesRead);
  }
}

async function* gunzip(compressed: AsyncIterable<Buffer>, path: string): Chunks {
  // Loaded late, as they take a while.
  const { pipeline, Readable } = require("node:stream") as typeof import("node:stream");
  const { createGunzip } = require("node:zlib") as typeof import("node:zlib");
  const inflater = createGunzip({ chunkSize: CHUNK_SIZE });
  // A failure on either side comes out of the loop below.
  pipeline(Readable.from(compressed, { highWaterMark: 1 }), inflater, () => {});
  let size = 0;
  try {
    for await (const chunk of inflater) {
      size += chunk.length;
      checkLimit(LIMITS.bytes, size, `${path}, decompressed`);
      if (size > HARMLESS_OUTPUT) {
        checkLimit(LIMITS.expansion, size / inflater.bytesWritten, path);
      }
      yield chunk;
    }
  } catch (error) {
    if (error instanceof TsreorderError) throw error;
    throw new TsreorderError(
      "BAD_PROFILE",
      `${path}: damaged gzip data (${reasonOf(error)}); copy or compress the file again`,
    );
  }
}

function refuseMistakes(head: Buffer, path: string): void {
  const mistake = MISTAKES[head.toString("hex", 0, 4)];
  if (mistake) throw new TsreorderError("BAD_PROFILE", `${path} ${mistake}`);
}
