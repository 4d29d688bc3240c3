// Makes `process` behave alike under both hosts, and keeps what a plugin does with it from the linker.

import { writeSync } from "node:fs";
import { Writable } from "node:stream";

const RETRY_MILLISECONDS = 5;

function writeFully(fd: number, bytes: Buffer): void {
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

/** Node's own streams would make a pipe non-blocking for everyone, and lose their tail on exit. */
function replaceStream(name: "stdout" | "stderr", fd: number): void {
  const stream = new Writable({
    write(chunk: Buffer, _encoding, done): void {
      writeFully(fd, chunk);
      done();
    },
  });
  Object.defineProperty(process, name, {
    value: Object.assign(stream, { fd }),
    configurable: true,
  });
}

export function isolateProcess(abort: (error: Error) => never): void {
  replaceStream("stdout", 1);
  replaceStream("stderr", 2);
  // A copy, since an embedded Node would otherwise set the linker's own variables.
  process.env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !name.startsWith("NODE_")),
  );
  process.exit = (code): never =>
    abort(
      new Error(`the plugin called process.exit(${code ?? ""}); return from the hook, or throw`),
    );
}
