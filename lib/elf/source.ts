import { reasonOf, TsreorderError } from "../support/errors";
import { closeSync, fstatSync, openSync, readSync } from "../support/fs";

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

// Reads come in runs on one file, so one cached descriptor serves any number of sources, and none
// of them needs closing.
let open: { readonly path: string; readonly fd: number } | undefined;

function descriptorOf(path: string): number {
  if (open?.path === path) return open.fd;
  closeCachedFile();
  open = { path, fd: openSync(path, "r") };
  return open.fd;
}

function closeCachedFile(): void {
  if (open) closeSync(open.fd);
  open = undefined;
}

function unreadable(name: string, error: unknown): TsreorderError {
  return new TsreorderError("IO", `cannot read ${name}: ${reasonOf(error)}; check the path`);
}

/** Part of a file, such as an archive member. */
export function fileRangeSource(
  path: string,
  start: number,
  size: number,
  name: string,
): ByteSource {
  const read: ByteSource["read"] = (offset, length, allocate = Buffer.allocUnsafe) => {
    const bytes = allocate(length);
    try {
      for (let done = 0; done < length; ) {
        const count = readSync(
          descriptorOf(path),
          bytes,
          done,
          length - done,
          start + offset + done,
        );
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

export function fileSource(path: string): ByteSource {
  // The path may have come to name another file since it was last read.
  closeCachedFile();
  try {
    return fileRangeSource(path, 0, fstatSync(descriptorOf(path)).size, path);
  } catch (error) {
    throw unreadable(path, error);
  }
}

/**
 * Memory that is used again for each of many files. Fresh memory would cost a page fault for every
 * 4 KiB of their tables, and would have the garbage collector run over and over.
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
