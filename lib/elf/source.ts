import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { reasonOf, TsreorderError } from "../support/errors";

/** Bytes that are read a piece at a time: a link needs little of each object but its tables. */
export interface ByteSource {
  /** For messages. */
  readonly name: string;
  readonly size: number;
  /** The range is always within `size`. */
  read(offset: number, length: number): Buffer;
}

export function bufferSource(bytes: Uint8Array, name: string): ByteSource {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return { name, size: buffer.length, read: (at, length) => buffer.subarray(at, at + length) };
}

// Reads come in runs on one file, so one cached descriptor serves any number of sources, and none
// of them needs closing.
let open: { readonly path: string | Buffer; readonly fd: number } | undefined;

function descriptorOf(path: string | Buffer): number {
  if (open?.path === path) return open.fd;
  closeCachedFile();
  open = { path, fd: openSync(path, "r") };
  return open.fd;
}

function closeCachedFile(): void {
  if (open) closeSync(open.fd);
  open = undefined;
}

function reading<T>(name: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw new TsreorderError("IO", `cannot read ${name}: ${reasonOf(error)}; check the path`);
  }
}

/** Part of a file, such as an archive member. */
export function fileRangeSource(
  path: string | Buffer,
  start: number,
  size: number,
  name: string,
): ByteSource {
  const read = (offset: number, length: number): Buffer => {
    const bytes = Buffer.allocUnsafe(length);
    for (let done = 0; done < length; ) {
      const count = readSync(descriptorOf(path), bytes, done, length - done, start + offset + done);
      if (count === 0) throw new Error("it is shorter than it was a moment ago");
      done += count;
    }
    return bytes;
  };
  return { name, size, read: (offset, length) => reading(name, () => read(offset, length)) };
}

export function fileSource(path: string): ByteSource {
  // The path may have come to name another file since it was last read.
  closeCachedFile();
  const size = reading(path, () => fstatSync(descriptorOf(path)).size);
  return fileRangeSource(path, 0, size, path);
}
