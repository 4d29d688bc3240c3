// The `as` that GCC finds through `tsreorder cflags`. It gives the real assembler the compiler's
// text byte for byte, and then the call-graph sections for that text, so the code cannot change.
// Assembly without counts gets nothing added.

import { spawn } from "node:child_process";
import { createReadStream, statSync } from "node:fs";
import { constants } from "node:os";
import { pipeline } from "node:stream/promises";
import { printable, reasonOf } from "../../support/errors";
import { realAssembler } from "./assembler";
import { BlockCountReader } from "./block-counts";
import { callGraphSections } from "./sections";

const STANDARD_INPUT = "-";
/** As a shell reports a death by signal. */
const SIGNALLED = 128;

export async function main(args: string[]): Promise<void> {
  const assembler = realAssembler(process.env);
  try {
    process.exitCode = await assemble(assembler, args);
  } catch (error) {
    const message = `cannot run the assembler ${assembler}: ${reasonOf(error)}`;
    process.stderr.write(`tsreorder: ${printable(message)}; check that binutils is installed\n`);
    process.exitCode = 1;
  }
}

/** GCC names the input last, after `-o FILE`. With -pipe it names none, or `-`. */
async function assemble(assembler: string, args: string[]): Promise<number> {
  const last = args.at(-1) ?? "";
  if (last === STANDARD_INPUT || args.at(-2) === "-o") {
    return run(assembler, args, withSections(process.stdin));
  }
  const sections = await sectionsFor(last);
  // The assembler reads several inputs as one.
  return sections === ""
    ? run(assembler, args)
    : run(assembler, [...args, STANDARD_INPUT], [sections]);
}

async function* withSections(text: AsyncIterable<Buffer>): AsyncGenerator<Buffer | string> {
  const reader = new BlockCountReader();
  for await (const chunk of text) {
    yield chunk;
    reader.write(chunk.toString("latin1"));
  }
  yield callGraphSections(reader.finish());
}

async function sectionsFor(path: string): Promise<string> {
  const reader = new BlockCountReader();
  try {
    // Reading a pipe would take its text from the assembler.
    if (!statSync(path).isFile()) return "";
    for await (const text of createReadStream(path, "latin1")) reader.write(text);
  } catch (error) {
    // The assembler reports a file that cannot be read.
    if (error instanceof Error && "syscall" in error) return "";
    throw error;
  }
  return callGraphSections(reader.finish());
}

function run(
  assembler: string,
  args: string[],
  input?: AsyncIterable<Buffer | string> | string[],
): Promise<number> {
  return new Promise((resolve, reject) => {
    const child = spawn(assembler, args, {
      stdio: [input ? "pipe" : "inherit", "inherit", "inherit"],
    });
    child.once("error", reject);
    child.once("close", (status, signal) =>
      resolve(signal ? SIGNALLED + constants.signals[signal] : (status ?? 1)),
    );
    if (!input || !child.stdin) return;
    pipeline(input, child.stdin).catch((error: NodeJS.ErrnoException) => {
      // An assembler that stops reading says why itself. Any other failure has cut its input short.
      if (error.code !== "EPIPE" && error.code !== "ERR_STREAM_PREMATURE_CLOSE") reject(error);
    });
  });
}
