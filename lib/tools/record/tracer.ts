// Runs the native tracer. native/recorder/tracing/client.h describes what passes between the two.

import { type StdioOptions, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { getSystemErrorMap } from "node:util";
import { quote, reasonOf, TsreorderError } from "../../support/errors";
import { prebuildsPath } from "../../support/package";
import type { FunctionBlocks } from "./blocks";
import { decodeReply, type Trace } from "./reply";
import { encodeRequest, words } from "./request";
import { relaySignals } from "./signals";
import { ALTERNATIVE, type Target } from "./target";

const TRACER = join(prebuildsPath, "tsreorder-record");
/** In place of a function's id, says that the reply follows. */
const END = 2 ** 32 - 1;

function describe(errno: number): string {
  return getSystemErrorMap().get(-errno)?.[1] ?? `error ${errno}`;
}

function refusal(errno: number): string {
  return errno === constants.errno.EIO
    ? "this kernel does not let a tracer write breakpoints; boot it with " +
        `proc_mem.force_override=ptrace, or ${ALTERNATIVE}`
    : `ptrace is forbidden here (${describe(errno)}); allow it (docker run --cap-add=SYS_PTRACE, ` +
        `sysctl kernel.yama.ptrace_scope=1, no debugger or strace around tsreorder), or ${ALTERNATIVE}`;
}

/** Why this machine has no tracer, if it has none. */
export function whyNoTracer(): string | undefined {
  if (process.arch !== "x64") {
    return `record works only on x86-64, and this machine is ${process.arch}; ${ALTERNATIVE}`;
  }
  if (existsSync(TRACER)) return undefined;
  return `${TRACER} is missing; run \`npm rebuild tsreorder\`, or \`npm run build\` in a checkout`;
}

function unstartable(error: unknown): string {
  return `cannot start ${TRACER}: ${reasonOf(error)}; run \`npm rebuild tsreorder\``;
}

/** Tries to trace a process. Returns why that failed and what to do, or nothing if it worked. */
export function whyRecordingFails(): string | undefined {
  const missing = whyNoTracer();
  if (missing) return missing;
  const { status, error, stderr } = spawnSync(TRACER, { encoding: "utf8" });
  if (error || stderr) return unstartable(error ?? stderr.trim());
  // A system call filter may kill rather than refuse.
  return status === 0 ? undefined : refusal(status ?? constants.errno.EPERM);
}

/** Runs a command to its end. It gets the standard streams, and `descriptors` besides. */
export async function trace(
  targets: readonly Target[],
  command: readonly string[],
  descriptors: readonly number[],
  blocksOf?: (id: number) => FunctionBlocks | undefined,
): Promise<Trace> {
  const channelFd = Math.max(2, ...descriptors) + 1;
  const stdio: StdioOptions = Array.from({ length: channelFd }, (_, fd) =>
    fd <= 2 || descriptors.includes(fd) ? fd : "ignore",
  );
  const tracer = spawn(TRACER, [String(channelFd), ...command], {
    stdio: [...stdio, "pipe"],
  });
  const isRunning = (): boolean => tracer.exitCode === null && tracer.signalCode === null;
  relaySignals(() => (isRunning() ? tracer.pid : undefined));

  const chunks: Buffer[] = [];
  const channel = tracer.stdio[channelFd] as Duplex | undefined;
  // The tracer waits for each answer, so a question never shares a chunk with anything else.
  const onData = (chunk: Buffer): void => {
    if (chunks.length > 0 || chunk.readUInt32LE() === END) chunks.push(chunk);
    else channel?.write(encodeBlocks(blocksOf?.(chunk.readUInt32LE())));
  };
  // A broken channel shows in how the tracer ends.
  channel?.on("error", () => {}).on("data", onData);
  channel?.write(encodeRequest(targets, !!blocksOf));
  const [code, signal] = await once(tracer, "close").catch((error: unknown) => {
    throw new TsreorderError("UNSUPPORTED", unstartable(error));
  });
  if (code !== 0) {
    const how = signal ? `was killed by ${signal}` : `ended with status ${code}`;
    throw new TsreorderError(
      "UNSUPPORTED",
      whyRecordingFails() ??
        `the tracer ${how}, and the command with it; see that nothing kills it, such as a memory limit`,
    );
  }
  return checked(decodeReply(Buffer.concat(chunks).subarray(4), !!blocksOf), command[0]);
}

function encodeBlocks(blocks: FunctionBlocks | undefined): Buffer {
  const packed =
    blocks?.starts.flatMap((start, at) =>
      at === 0 || blocks.implied.has(at) ? [] : start * 256 + blocks.firstBytes[at],
    ) ?? [];
  return Buffer.concat([words(packed.length), Buffer.from(Uint32Array.from(packed).buffer)]);
}

function checked(result: Trace, program: string): Trace {
  const { outcome, status, troubles, startup } = result;
  if (outcome === "cannot start") {
    throw new TsreorderError(
      "IO",
      `cannot run ${quote(program)}: ${describe(status)}; check that it runs by itself`,
    );
  }
  if (outcome === "cannot trace") throw new TsreorderError("UNSUPPORTED", refusal(status));
  if (troubles.includes("cannot write code") && startup.length === 0) {
    throw new TsreorderError("UNSUPPORTED", refusal(constants.errno.EIO));
  }
  return result;
}
