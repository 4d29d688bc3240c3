import { reasonOf, TsreorderError } from "../../support/errors";
import { closeSync, fstatSync, openSync, readSync } from "../../support/fs";

/** Bytes that are read a piece at a time: a link needs little of each object but its tables. */
export interface ByteSource {
  /** For messages. */
  readonly name: string;
  readonly size: number;
  /** The range is always within `size`. `allocate` may be used to get the memory. */
  read(offset: number, length: number, allocate?: (length: number) => Buffer): Buffer;
}

export function bufferSource(bytes: Uint8Array, name: string): ByteSource {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return { name, size: buffer.length, read: (at, length) => buffer.subarray(at, at + length) };
}

export function unreadable(name: string, error: unknown): TsreorderError {
  return new TsreorderError("IO", `cannot read ${name}: ${reasonOf(error)}; check the path`);
}

/** `readInto` fills some of `bytes` from a position, and returns how many; 0 at the end. */
export function sourceOf(
  name: string,
  size: number,
  readInto: (bytes: Buffer, position: number) => number,
): ByteSource {
  const read: ByteSource["read"] = (offset, length, allocate = Buffer.allocUnsafe) => {
    const bytes = allocate(length);
    try {
      for (let done = 0; done < length; ) {
        const count = readInto(done === 0 ? bytes : bytes.subarray(done), offset + done);
        if (count === 0) throw new Error("it is shorter than it was a moment ago");
        done += count;
      }
    } catch (error) {
      throw unreadable(name, error);
    }
    return bytes;
  };
  return { name, size, read };
}

// A link may have tens of thousands of inputs, and its reads come in runs on one file. So one cached
// descriptor serves them all, and none needs closing. A source that comes back to find another file
// under its path fails, and never mixes the bytes of the two. held-file.ts does better, for a few.

interface OpenFile {
  readonly path: string;
  readonly fd: number;
  readonly size: number;
  readonly identity: string;
}

let cached: OpenFile | undefined;

function openAnew(path: string): OpenFile {
  if (cached) closeSync(cached.fd);
  cached = undefined;
  const fd = openSync(path, "r");
  const { dev, ino, size } = fstatSync(fd);
  cached = { path, fd, size, identity: `${dev} ${ino} ${size}` };
  return cached;
}

/** Part of a file, such as an archive member. Without `identity`, the first read settles which file. */
export function fileRangeSource(
  path: string,
  start: number,
  size: number,
  name: string,
  identity?: string,
): ByteSource {
  let wanted = identity;
  return sourceOf(name, size, (bytes, position) => {
    const file = cached?.path === path ? cached : openAnew(path);
    wanted ??= file.identity;
    if (file.identity !== wanted) throw new Error("it was replaced while it was being read");
    return readSync(file.fd, bytes, 0, bytes.length, start + position);
  });
}

export function fileSource(path: string): ByteSource {
  try {
    // The path may have come to name another file since it was last read.
    const { size, identity } = openAnew(path);
    return fileRangeSource(path, 0, size, path, identity);
  } catch (error) {
    throw unreadable(path, error);
  }
}

/**
 * Memory that is used again for each of many files. Fresh memory for their tables costs a link of
 * clang 0.2 s, or 2%, and 35 MB.
 */
export class Scratch {
  private block = Buffer.allocUnsafeSlow(0);
  private used = 0;

  /** What is read through the result lasts until the next call. */
  lend(source: ByteSource): ByteSource {
    this.used = 0;
    const { name, size } = source;
    return { name, size, read: (offset, length) => source.read(offset, length, this.allocate) };
  }

  private readonly allocate = (length: number): Buffer => {
    if (this.used + length > this.block.length) {
      this.block = Buffer.allocUnsafeSlow(Math.max(length, 2 * this.block.length));
      this.used = 0;
    }
    this.used += length;
    return this.block.subarray(this.used - length, this.used);
  };
}
