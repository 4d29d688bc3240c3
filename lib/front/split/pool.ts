// Does the jobs on every core. Each job's result depends on nothing else, so neither does the link's.

import { availableParallelism } from "node:os";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { type ErrorCode, TsreorderError } from "../../support/errors";
import { packageRoot } from "../../support/package";
import { doJob, type Job, type JobResult } from "./job";

/** A thread takes about as long to start as this many functions take to split. */
const FUNCTIONS_FOR_A_THREAD = 1500;
const MOST_THREADS = 8;

export type Answer = { result: JobResult } | { code: ErrorCode; message: string };

function sizeOf({ wanted }: Job): number {
  return [...wanted.values()].reduce((sum, sections) => sum + sections.size, 0);
}

function ask(worker: Worker, job: Job): Promise<JobResult> {
  return new Promise((resolve, reject) => {
    worker.removeAllListeners("error").once("error", reject);
    worker.once("message", (answer: Answer) =>
      "result" in answer
        ? resolve(answer.result)
        : reject(new TsreorderError(answer.code, answer.message)),
    );
    worker.postMessage(job);
  });
}

export async function doJobs(jobs: readonly Job[]): Promise<JobResult[]> {
  const sizes = jobs.map(sizeOf);
  const worthwhile = Math.floor(sizes.reduce((a, b) => a + b, 0) / FUNCTIONS_FOR_A_THREAD);
  const threads = Math.min(availableParallelism(), MOST_THREADS, worthwhile, jobs.length);
  if (threads < 2) return jobs.map(doJob);
  // The largest go first, so that none is left to be waited for.
  const queue = [...jobs.keys()].sort((a, b) => sizes[a] - sizes[b]);
  const results: JobResult[] = [];
  const serve = async (): Promise<void> => {
    const worker = new Worker(join(packageRoot, "dist", "front", "split", "worker.js"));
    for (let at = queue.pop(); at !== undefined; at = queue.pop())
      results[at] = await ask(worker, jobs[at]);
    await worker.terminate();
  };
  await Promise.all(Array.from({ length: threads }, serve));
  return results;
}
