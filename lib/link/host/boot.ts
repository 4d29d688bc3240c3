// What the shim starts: `boot.js embed|child CHANNEL [STDERR]`. It has to report a Node that is too
// old and an addon that is missing, so it keeps to old syntax and loads the rest late.

// biome-ignore lint/style/useNodejsImportProtocol: old versions of Node lack the prefix
import { readSync, writeSync } from "fs";
import { Frame, HEADER_SIZE } from "../../linker/api/frames";

const OLDEST_NODE = 18;

const exit = process.exit;
const [host, channel, stderr] = process.argv.slice(2);

/** Has the shim fail the link with this diagnostic. */
function fail(text: string): never {
  const bytes = Buffer.from(`${text}\0`);
  const head = Buffer.alloc(HEADER_SIZE + 4);
  head.writeUInt32LE(4 + bytes.length, 0);
  head.writeUInt32LE(Frame.Fail, 4);
  head.writeUInt32LE(bytes.length, HEADER_SIZE);
  try {
    writeSync(Number(channel), Buffer.concat([head, bytes]));
  } finally {
    exit(1);
  }
  throw new Error("process.exit returned");
}

if (Number.parseInt(process.versions.node, 10) < OLDEST_NODE) {
  const variable = host === "embed" ? "TSREORDER_LIBNODE" : "TSREORDER_NODE";
  fail(
    `Node ${process.versions.node} is too old; install Node ${OLDEST_NODE} or later, ` +
      `or set ${variable} to one`,
  );
}

function receive(length: number): Buffer {
  const bytes = Buffer.alloc(length);
  for (let done = 0; done < length; )
    done += readSync(Number(channel), bytes, done, length - done, null) || exit(1);
  return bytes;
}

try {
  const started = Buffer.alloc(HEADER_SIZE);
  started.writeUInt32LE(Frame.Started, 4);
  writeSync(Number(channel), started);
  const onload = receive(receive(HEADER_SIZE).readUInt32LE(0));
  // A user's plugin may import this package, and must then get the very classes that it is handed.
  const main: typeof import("./main") = onload.includes("script=")
    ? require("./main")
    : require("../../support/bundle").loadBundle(__dirname);
  const link = { channel: Number(channel), stderr: Number(stderr), onload, fail };
  main.serveLinker(host === "embed" ? "embed" : "child", link);
} catch (error) {
  fail((error as Error).message.split("\n")[0]);
}
