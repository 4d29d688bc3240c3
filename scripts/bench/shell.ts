// Running commands, keeping their results, and saying what is going on.

import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join, resolve } from "node:path";

export const ROOT = resolve(__dirname, "..", "..");
export const CACHE = join(ROOT, ".cache", "bench");
export const INPUTS = join(__dirname, "inputs");
export const PLUGIN = join(ROOT, "tsreorder.so");
export const TSREORDER = [process.execPath, join(ROOT, "dist", "cli", "main.js")];

/** A program and its arguments. No shell reads them. */
export type Command = readonly string[];

export interface Finished {
  readonly stdout: Buffer;
  readonly stderr: string;
  readonly seconds: number;
}

export interface RunOptions {
  readonly cwd?: string;
  readonly onStart?: (pid: number) => void;
}

/** Extra certificates would slow each start of Node, and nothing measured uses the network. */
const { NODE_EXTRA_CA_CERTS: _, ...OFFLINE } = process.env;

/** Runs a command that must succeed. */
export function run(command: Command, { cwd, onStart }: RunOptions = {}): Promise<Finished> {
  const [program, ...args] = command;
  const env = program === "npm" ? process.env : OFFLINE;
  return new Promise((succeed, fail) => {
    const began = performance.now();
    const child = spawn(program, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"] });
    if (child.pid) onStart?.(child.pid);
    const out: Buffer[] = [];
    let stderr = "";
    child.stdout.on("data", (chunk: Buffer) => out.push(chunk));
    child.stderr.on("data", (chunk: Buffer) => {
      stderr += chunk;
    });
    child.on("error", fail);
    child.on("close", (status, signal) => {
      const seconds = (performance.now() - began) / 1000;
      if (status === 0) succeed({ stdout: Buffer.concat(out), stderr, seconds });
      else fail(new Error(`${command.join(" ")} ended with ${status ?? signal}:\n${stderr}`));
    });
  });
}

/** The words that a command prints. */
export async function wordsFrom(command: Command): Promise<string[]> {
  return (await run(command)).stdout.toString().split(/\s+/).filter(Boolean);
}

export function progress(what: string): void {
  const seconds = Math.round(process.uptime());
  const clock = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
  console.error(`[${clock.padStart(5)}] ${what}`);
}

function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

/**
 * Makes the file `path`, unless it was made before from the same `sources`: the contents of those
 * that are files, and the text of the others. Gives back what `make` returned then.
 */
export async function cached<T>(
  path: string,
  sources: readonly string[],
  make: () => Promise<T>,
): Promise<T> {
  const hash = createHash("sha256");
  for (const source of sources) hash.update(isFile(source) ? readFileSync(source) : source);
  const key = hash.digest("hex");
  const stamp = `${path}.stamp`;
  if (existsSync(path) && existsSync(stamp)) {
    const kept = JSON.parse(readFileSync(stamp, "utf8")) as { key: string; value: T };
    if (kept.key === key) return kept.value;
  }
  mkdirSync(dirname(path), { recursive: true });
  rmSync(stamp, { force: true });
  const value = await make();
  writeFileSync(stamp, JSON.stringify({ key, value }));
  return value;
}

/** Maps with one job on each core. Not for anything that is timed. */
export async function inParallel<T, R>(
  items: readonly T[],
  job: (item: T) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  let next = 0;
  const work = async (): Promise<void> => {
    for (let i = next++; i < items.length; i = next++) results[i] = await job(items[i]);
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  return results;
}

/** Runs one of the benchmark's scripts apart from the rest, and gives the numbers that it prints. */
export async function numbersFromScript(script: string, args: Command): Promise<number[]> {
  const tsx = join(ROOT, "node_modules", ".bin", "tsx");
  return (await wordsFrom([tsx, join(__dirname, script), ...args])).map(Number);
}
