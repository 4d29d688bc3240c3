import { reasonOf, TsreorderError } from "./errors";
import {
  lstatSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from "./fs";

const RETRY_MILLISECONDS = 5;

/** Writes a file so that a reader finds the old contents or the new, never a part. */
export function writeFileAtomically(path: string, contents: string | Uint8Array): void {
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    const stream = existing?.isFile() ? descriptorNamedBy(path) : undefined;
    // A redirected stream may be a log that others are writing too.
    if (stream !== undefined) writeFileSync(stream, contents);
    // A device or a pipe has no contents to protect, and renaming over it would destroy it.
    else if (existing && !existing.isFile()) writeFileSync(path, contents);
    else if (existing) replace(realpathSync(path), contents, existing.mode);
    else if (lstatSync(path, { throwIfNoEntry: false })) writeFileSync(path, contents);
    else replace(path, contents, 0o666);
  } catch (error) {
    throw new TsreorderError(
      "IO",
      `cannot write ${path}: ${reasonOf(error)}; choose a writable place with room for it`,
    );
  }
}

function descriptorNamedBy(path: string): number | undefined {
  const [, name, number] =
    /^\/dev\/(stdout|stderr)$|^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(path) ?? [];
  return name ? (name === "stdout" ? 1 : 2) : number ? Number(number) : undefined;
}

function replace(path: string, contents: string | Uint8Array, mode: number): void {
  const temporary = `${path}.${process.pid}.tmp`;
  try {
    writeFileSync(temporary, contents, { mode });
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}

/** Whether two paths lead to one existing file, through links or not. */
export function isSameFile(a: string, b: string): boolean {
  try {
    const [first, second] = [statSync(a, { bigint: true }), statSync(b, { bigint: true })];
    return first.dev === second.dev && first.ino === second.ino;
  } catch {
    return false;
  }
}

/** To a standard stream. */
export function writeFully(fd: number, bytes: Buffer): void {
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(fd, bytes, done);
    } catch (error) {
      // Like the linker's own messages, output that has nowhere to go is no reason to fail.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MILLISECONDS);
    }
  }
}
