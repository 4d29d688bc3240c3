// Makes `process` behave alike under both hosts, and keeps what a plugin does with it from the linker.

import type { Writable } from "node:stream";
import { recoverRawBytes } from "../../support/raw-bytes";
import { writeFully } from "../../support/write-file";

/** Node's own streams would make a pipe non-blocking for everyone, and lose their tail on exit. */
function replaceStream(name: "stdout" | "stderr", fd: number): void {
  let stream: Writable | undefined;
  const write = (chunk: Buffer, _encoding: string, done: () => void): void => {
    writeFully(fd, chunk);
    done();
  };
  // Most links print nothing, and need not load Node's streams.
  const get = (): Writable => {
    const streams = require("node:stream") as typeof import("node:stream");
    stream ??= Object.assign(new streams.Writable({ write }), { fd });
    return stream;
  };
  Object.defineProperty(process, name, { get, configurable: true });
}

export function isolateProcess(abort: (error: Error) => never): void {
  replaceStream("stdout", 1);
  replaceStream("stderr", 2);
  // A copy, since an embedded Node would otherwise set the linker's own variables.
  process.env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !name.startsWith("NODE_")),
  );
  recoverRawBytes();
  process.exit = (code): never =>
    abort(
      new Error(`the plugin called process.exit(${code ?? ""}); return from the hook, or throw`),
    );
}
