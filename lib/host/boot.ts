// What the shim starts: `boot.js embed|child CHANNEL [STDERR]`. It has to report a Node that is too
// old and an addon that is missing, so it keeps to old syntax and loads the rest late.

// biome-ignore lint/style/useNodejsImportProtocol: old versions of Node lack the prefix
import { writeSync } from "fs";
import { Frame, HEADER_SIZE } from "../linker/frames";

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

try {
  const main: typeof import("./main") = require("./main");
  main.serveLinker(host === "embed" ? "embed" : "child", Number(channel), Number(stderr), fail);
} catch (error) {
  fail((error as Error).message.split("\n")[0]);
}
