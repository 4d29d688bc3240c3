// Running a program's jobs: plainly, under a profiler, and on simulated caches.

import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Command, cached, run, TSREORDER } from "./shell";
import type { Workload } from "./workload";

export interface JobResult {
  readonly seconds: number;
  /** Of what it printed and the files that it left. */
  readonly digest: string;
}

export async function inEmptyFolder<T>(work: (cwd: string) => Promise<T>): Promise<T> {
  const cwd = mkdtempSync(join(tmpdir(), "tsreorder-job-"));
  try {
    return await work(cwd);
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

export function runJob(command: Command): Promise<JobResult> {
  return inEmptyFolder(async (cwd) => {
    const { stdout, seconds } = await run(command, { cwd });
    const hash = createHash("sha256").update(stdout);
    for (const name of readdirSync(cwd).sort()) hash.update(readFileSync(join(cwd, name)));
    return { seconds, digest: hash.digest("hex") };
  });
}

export async function expectSameOutput(
  { measure }: Workload,
  unordered: string,
  binaries: readonly string[],
): Promise<void> {
  const expected = await runJob([unordered, ...measure]);
  for (const binary of binaries) {
    const { digest } = await runJob([binary, ...measure]);
    if (digest !== expected.digest)
      throw new Error(`${binary} gives other output than ${unordered}`);
  }
}

export function underRecord(profile: string, job: Command, blocks = false): Command {
  return [...TSREORDER, "record", ...(blocks ? ["--blocks"] : []), "-o", profile, "--", ...job];
}

export function underCallgrind(profile: string, job: Command): Command {
  return [
    "valgrind",
    "--tool=callgrind",
    "--demangle=no",
    `--callgrind-out-file=${profile}`,
    ...job,
  ];
}

/** Cachegrind's instruction cache as bytes, ways and line size. A TLB is a cache of pages. */
const CACHES = {
  itlb: "524288,8,4096",
  l1i: "32768,8,64",
  /** So large that each page misses once, which counts the pages touched. */
  pages: "268435456,16,4096",
};
/** Cachegrind wants the last level's lines no shorter than the first's. */
const LAST_LEVEL = "--LL=67108864,16,4096";

/** The misses of a job in a simulated cache. Kept for as long as the binary's bytes stay the same. */
export function misses(cache: keyof typeof CACHES, job: Command): Promise<number> {
  const output = `${job[0]}.${cache}`;
  const flags = ["--tool=cachegrind", "--cache-sim=yes", `--I1=${CACHES[cache]}`, LAST_LEVEL];
  return cached(output, [...job, ...flags], async () => {
    await runJob(["valgrind", ...flags, `--cachegrind-out-file=${output}`, ...job]);
    const text = readFileSync(output, "utf8");
    const [events, totals] = ["events", "summary"].map(
      (key) => new RegExp(`^${key}: (.*)$`, "m").exec(text)?.[1].split(" ") ?? [],
    );
    const count = Number(totals[events.indexOf("I1mr")]);
    if (!count) throw new Error(`${output} has no count of instruction misses`);
    return count;
  });
}
