// Runs the native tracer. native/recorder/main.cc describes what passes between the two.

import { type StdioOptions, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { getSystemErrorMap } from "node:util";
import { quote, reasonOf, TsreorderError } from "../support/errors";
import { prebuildsPath } from "../support/package";
import { inheritedDescriptorLimit } from "./inheritance";
import { relaySignals } from "./signals";
import { ALTERNATIVE, type Target } from "./target";

const TRACER = join(prebuildsPath, "tsreorder-record");
const REQUEST_SIZE = 24;
const FUNCTION_SIZE = 16;
const LARGEST_SIZE = 2 ** 32 - 1;

const OUTCOMES = ["ran", "cannot trace", "cannot start", "cannot write code", "changed"] as const;

export interface Trace {
  readonly waitStatus: number;
  /** Whether the binary was replaced while the command ran. */
  readonly binaryChanged: boolean;
  /** Functions are indexes into `Target.functions`. */
  readonly startup: Uint32Array;
  readonly windows: readonly { readonly microseconds: number; readonly members: Uint32Array }[];
}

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
  target: Target,
  command: readonly string[],
  descriptors: readonly number[],
): Promise<Trace> {
  const channelFd = Math.max(2, ...descriptors) + 1;
  const stdio: StdioOptions = Array.from({ length: channelFd }, (_, fd) =>
    fd <= 2 || descriptors.includes(fd) ? fd : "ignore",
  );
  const tracer = spawn(TRACER, [String(channelFd), target.path, ...command], {
    stdio: [...stdio, "pipe"],
  });
  const isRunning = (): boolean => tracer.exitCode === null && tracer.signalCode === null;
  relaySignals(() => (isRunning() ? tracer.pid : undefined));

  const chunks: Buffer[] = [];
  const channel = tracer.stdio[channelFd] as Duplex | undefined;
  // A broken channel shows in how the tracer ends.
  channel?.on("error", () => {}).on("data", (chunk: Buffer) => chunks.push(chunk));
  channel?.write(encodeRequest(target));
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
  return decodeReply(Buffer.concat(chunks), command[0]);
}

function encodeRequest({ functions, isLibrary }: Target): Buffer {
  const bytes = Buffer.alloc(REQUEST_SIZE + functions.length * FUNCTION_SIZE);
  let at = bytes.writeBigUInt64LE(BigInt(functions[0].fileOffset));
  at = bytes.writeBigUInt64LE(BigInt(inheritedDescriptorLimit()), at);
  at = bytes.writeUInt32LE(Number(isLibrary), at);
  at = bytes.writeUInt32LE(functions.length, at);
  for (const { address, size, firstByte } of functions) {
    at = bytes.writeBigUInt64LE(BigInt(address), at);
    at = bytes.writeUInt32LE(Math.min(size, LARGEST_SIZE), at);
    at = bytes.writeUInt32LE(firstByte, at);
  }
  return bytes;
}

function decodeReply(bytes: Buffer, program: string): Trace {
  const words = new Uint32Array(Uint8Array.from(bytes).buffer);
  let at = 0;
  const take = (count: number): Uint32Array => {
    at += count;
    return words.subarray(at - count, at);
  };
  const [code, status, startupCount, windowCount] = take(4);
  const outcome = OUTCOMES[code];
  if (outcome === "cannot start") {
    throw new TsreorderError(
      "IO",
      `cannot run ${quote(program)}: ${describe(status)}; check that it runs by itself`,
    );
  }
  if (outcome === "cannot trace") throw new TsreorderError("UNSUPPORTED", refusal(status));
  if (outcome === "cannot write code" && startupCount === 0) {
    throw new TsreorderError("UNSUPPORTED", refusal(constants.errno.EIO));
  }
  return {
    waitStatus: status,
    binaryChanged: outcome === "changed",
    startup: take(startupCount),
    windows: Array.from({ length: windowCount }, () => ({
      microseconds: bytes.readDoubleLE(take(2).byteOffset),
      members: take(take(1)[0]),
    })),
  };
}
