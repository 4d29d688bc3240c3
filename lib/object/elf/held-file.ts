// A source that goes on reading the file that it opened, whatever becomes of the path.
//
// That takes a descriptor, and nobody is asked to close it. So only a few files are held that way.
// When there are more, the smallest is read into memory instead, and gives its descriptor back.

import { closeSync, fstatSync, openSync, readFileSync, readSync } from "../../support/fs";
import { type ByteSource, sourceOf, unreadable } from "./source";

const MOST_DESCRIPTORS = 16;
/** A larger file always keeps its descriptor. No disk has room for enough of them to run out. */
const LARGEST_IN_MEMORY = 2 ** 30;

const withDescriptor = new Set<HeldFile>();

class HeldFile {
  readonly size: number;
  /** Stands in for the descriptor once that is closed. */
  private contents: Buffer | undefined;

  constructor(private readonly fd: number) {
    this.size = fstatSync(fd).size;
    withDescriptor.add(this);
  }

  readInto(bytes: Buffer, position: number): number {
    if (!this.contents) return readSync(this.fd, bytes, 0, bytes.length, position);
    return this.contents.subarray(position).copy(bytes);
  }

  moveToMemory(): void {
    try {
      // A device or a pipe has no size, and may have no end.
      this.contents = this.size > 0 ? readFileSync(this.fd) : undefined;
    } catch {
      // Its own reader will find it cut short. Whoever is opening another file is not to blame.
    }
    this.close();
  }

  close(): void {
    this.contents ??= Buffer.alloc(0);
    closeWhenUnused.unregister(this);
    if (!withDescriptor.has(this)) return;
    withDescriptor.delete(this);
    closeSync(this.fd);
  }
}

const closeWhenUnused = new FinalizationRegistry<HeldFile>((file) => file.close());

function makeRoom(): void {
  if (withDescriptor.size < MOST_DESCRIPTORS) return;
  const smallest = [...withDescriptor].reduce((a, b) => (b.size < a.size ? b : a));
  if (smallest.size <= LARGEST_IN_MEMORY) smallest.moveToMemory();
}

function hold(path: string): HeldFile {
  makeRoom();
  try {
    return new HeldFile(openSync(path, "r"));
  } catch (error) {
    throw unreadable(path, error);
  }
}

export function heldFileSource(path: string): ByteSource {
  const file = hold(path);
  const source = sourceOf(path, file.size, (bytes, position) => file.readInto(bytes, position));
  closeWhenUnused.register(source.read, file, file);
  return source;
}
