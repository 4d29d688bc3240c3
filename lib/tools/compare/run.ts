// One run of the job, through native/timer.

import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { constants } from "node:os";
import { dirname, join } from "node:path";
import { reasonOf, TsreorderError } from "../../support/errors";
import { closeSync, openSync, readFileSync } from "../../support/fs";
import { prebuildsPath } from "../../support/package";

const TIMER = join(prebuildsPath, "tsreorder-time");
const LONGEST_ERROR = 4096;

/** Either the binary's arguments, or a shell command in which `{}` is the binary. */
export type TimedJob = { readonly args: readonly string[] } | { readonly command: string };

export interface Copy {
  readonly path: string;
  /** The folder that holds it, which differs from copy to copy. */
  readonly root: string;
  readonly isLibrary: boolean;
}

export interface Usage {
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly peakBytes: number;
  readonly minorFaults: number;
  readonly majorFaults: number;
}

export interface Run extends Usage {
  /** The exit status, or the name of a signal. */
  readonly status: number | string;
  readonly errorOutput: string;
  /** Of both output streams, less the copy's folder. */
  readonly digest: string;
  readonly usedCopy: boolean;
  readonly stayedCached: boolean;
}

export interface RunOptions {
  /** Whether to drop the copy from the page cache first. */
  readonly isCold: boolean;
  readonly signal: AbortSignal;
  readonly cwd?: string;
}

function commandFor(job: TimedJob, { path, isLibrary }: Copy): readonly string[] {
  if ("args" in job) return isLibrary ? job.args : [path, ...job.args];
  // In a variable, no path can be taken for shell code. The job's author may have quoted it or not.
  const command = job.command.replace(/'\{\}'|"\{\}"|\{\}/g, '"$TSREORDER_BINARY"');
  return ["/bin/sh", "-c", /^[\w./+-]+$/.test(path) ? job.command.replaceAll("{}", path) : command];
}

function statusOf(wait: number): number | string {
  const signal = wait & 0x7f;
  if (signal === 0) return wait >> 8;
  return Object.entries(constants.signals).find(([, n]) => n === signal)?.[0] ?? `signal ${signal}`;
}

export async function runOnce(job: TimedJob, copy: Copy, options: RunOptions): Promise<Run> {
  const { isCold, signal, cwd } = options;
  signal.throwIfAborted();
  // Reading a pipe would keep a core busy while the job is timed.
  const files = ["stdout", "stderr"].map((name) => `${copy.root}.${name}`);
  const streams = files.map((path) => openSync(path, "w"));
  const env: NodeJS.ProcessEnv = { ...process.env, TSREORDER_BINARY: copy.path };
  if (copy.isLibrary) {
    env.LD_LIBRARY_PATH = [dirname(copy.path), env.LD_LIBRARY_PATH].filter(Boolean).join(":");
  }
  const timer = spawn(TIMER, [isCold ? "cold" : "warm", copy.path, ...commandFor(job, copy)], {
    stdio: ["ignore", ...streams, "pipe"],
    // In a group of its own, so that all of it can be ended.
    detached: true,
    env,
    cwd,
  });
  streams.forEach(closeSync);
  const end = (): unknown =>
    timer.pid && timer.exitCode === null && process.kill(-timer.pid, "SIGKILL");
  signal.addEventListener("abort", end);
  let line = "";
  timer.stdio[3]?.on("data", (chunk: Buffer) => {
    line += chunk;
  });
  const problem = await once(timer, "close").then(() => "it gave no result", reasonOf);
  signal.removeEventListener("abort", end);
  signal.throwIfAborted();
  if (!line) {
    const text = `cannot run ${TIMER}: ${problem}; run \`npm rebuild tsreorder\``;
    throw new TsreorderError("UNSUPPORTED", text);
  }
  const [wait, seconds, cpuSeconds, peak, minorFaults, majorFaults, used, stayed] = line
    .split(" ")
    .map(Number);
  const [out, errors] = files.map((path) => readFileSync(path));
  return {
    status: statusOf(wait),
    seconds,
    cpuSeconds,
    peakBytes: peak * 1024,
    minorFaults,
    majorFaults,
    errorOutput: errors.subarray(-LONGEST_ERROR).toString().replaceAll(copy.root, ""),
    digest: [out, errors].map((bytes) => digestWithout(bytes, dirname(copy.path))).join(),
    usedCopy: used === 1,
    stayedCached: stayed === 1,
  };
}

function digestWithout(bytes: Buffer, text: string): string {
  const hash = createHash("sha256");
  let from = 0;
  for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text, from)) {
    hash.update(bytes.subarray(from, at));
    from = at + Buffer.byteLength(text);
  }
  return hash.update(bytes.subarray(from)).digest("hex");
}
