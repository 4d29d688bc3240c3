// Does the jobs on every core. Each job's result depends on nothing else, so neither does the link's.

import { once } from "node:events";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { sum } from "../../../support/collections";
import { addressSpaceLimit } from "../../../support/limits";
import { packageRoot } from "../../../support/package";
import { doJob, type Job, type JobResult } from "./job";

/** A thread takes about as long to start as this many functions take to split. */
const FUNCTIONS_FOR_A_THREAD = 1500;
const MOST_THREADS = 8;

function sizeOf({ wanted }: Job): number {
  return sum([...wanted.values()].map((sections) => sections.length));
}

function threadsFor(jobs: readonly Job[]): number {
  // Each thread's decoder reserves gigabytes, so under a limit, which jobs failed would be chance.
  if (addressSpaceLimit() !== undefined) return 1;
  const worthwhile = Math.floor(sum(jobs.map(sizeOf)) / FUNCTIONS_FOR_A_THREAD);
  return Math.min(availableParallelism(), MOST_THREADS, worthwhile, jobs.length);
}

/** Returns the results that the threads came to. One that cannot start, or fails, just stops. */
export async function doInThreads(
  jobs: readonly Job[],
  threads: number,
): Promise<Map<Job, JobResult>> {
  // The largest go first, so that none is left to be waited for.
  const queue = [...jobs].sort((a, b) => sizeOf(a) - sizeOf(b));
  const results = new Map<Job, JobResult>();
  const serve = async (): Promise<void> => {
    const worker = new Worker(join(packageRoot, "dist", "link", "front", "splitting", "worker.js"));
    try {
      for (let job = queue.pop(); job; job = queue.pop()) {
        worker.postMessage(job);
        const [result] = await once(worker, "message");
        results.set(job, result);
      }
    } finally {
      await worker.terminate();
    }
  };
  await Promise.allSettled(Array.from({ length: threads }, serve));
  return results;
}

/** What no thread has done is done here, and so fails here if it must. */
export async function doJobs(
  jobs: readonly Job[],
  threads = threadsFor(jobs),
): Promise<JobResult[]> {
  const done = threads > 1 ? await doInThreads(jobs, threads) : undefined;
  return jobs.map((job) => done?.get(job) ?? doJob(job));
}
