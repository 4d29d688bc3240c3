// Shares jobs out among the main thread and a worker for each other core.

import { availableParallelism } from "node:os";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import type { SplitObject } from "../../../split/object";
import { sum } from "../../../support/collections";
import { addressSpaceLimit } from "../../../support/limits";
import { packageRoot } from "../../../support/package";
import { spareTheCompiler } from "./compiler";
import { doJob, type Job } from "./job";

/** A thread takes about as long to start and warm up as this many functions take to split. */
const FUNCTIONS_FOR_A_THREAD = 1500;
const MOST_THREADS = 8;
/** A worker is given this many functions in advance, to last while the main thread writes an archive. */
const FUNCTIONS_AHEAD = 400;

const WORKER = join(packageRoot, "dist", "link", "front", "splitting", "worker.js");

type Take = (job: Job, result: SplitObject) => void;

export function functionsOf(jobs: readonly Job[]): number {
  return sum(jobs.map(({ functions }) => functions.length));
}

/** The main thread is one of them. */
export function threadsFor(functions: number): number {
  // Each thread's decoder reserves gigabytes, so under a limit, which jobs failed would be chance.
  if (addressSpaceLimit() !== undefined) return 1;
  const worthwhile = Math.floor(functions / FUNCTIONS_FOR_A_THREAD);
  return Math.min(availableParallelism(), MOST_THREADS, worthwhile);
}

/** A buffer arrives from another thread as a plain array of bytes. */
function withBuffer(result: SplitObject): SplitObject {
  const { bytes } = result;
  return { ...result, bytes: bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) };
}

class Queue {
  /** Of the jobs that are left. */
  functions: number;
  private readonly lastFirst: Job[];

  constructor(jobs: readonly Job[]) {
    this.lastFirst = [...jobs].reverse();
    this.functions = functionsOf(jobs);
  }

  get isEmpty(): boolean {
    return this.lastFirst.length === 0;
  }

  next(): Job | undefined {
    const job = this.lastFirst.pop();
    this.functions -= job?.functions.length ?? 0;
    return job;
  }
}

export class Pool {
  /** The workers that still run, each with the jobs that it has yet to answer. */
  private readonly workers = new Map<Worker, Job[]>();
  private readonly answers: [Job, SplitObject][] = [];
  /** The jobs of workers that failed. The main thread does them, and so fails if it must. */
  private readonly abandoned: Job[] = [];
  private wake = (): void => {};

  /** The workers start at once, so that they are ready by the time that there are jobs. */
  constructor(threads: number) {
    for (let count = 1; count < threads; count++) this.startWorker();
  }

  /**
   * Begins the jobs in their order, and hands each result to `take` as it comes. Only a few results
   * ever wait for that, so what `take` keeps is all the memory that they need.
   */
  async run(jobs: readonly Job[], take: Take): Promise<void> {
    const usesEveryCore = this.workers.size > 0 && this.workers.size + 1 >= availableParallelism();
    if (usesEveryCore) spareTheCompiler();
    const queue = new Queue(jobs);
    while (!queue.isEmpty || this.isBusy()) {
      const own = this.abandoned.pop() ?? queue.next();
      this.supplyWorkers(queue, own?.functions.length ?? 0);
      for (const [job, result] of this.answers.splice(0)) take(job, result);
      if (own) take(own, doJob(own));
      await this.hearFromWorkers(queue.isEmpty && this.abandoned.length === 0);
    }
  }

  close(): void {
    for (const worker of this.workers.keys()) void worker.terminate();
  }

  private startWorker(): void {
    let worker: Worker;
    try {
      worker = new Worker(WORKER);
    } catch {
      // The other threads do its share.
      return;
    }
    const given: Job[] = [];
    this.workers.set(worker, given);
    worker.on("message", (result: SplitObject) => {
      const job = given.shift() as Job;
      this.answers.push([job, withBuffer(result)]);
      this.wake();
    });
    // It then exits.
    worker.on("error", () => {});
    worker.on("exit", () => {
      this.workers.delete(worker);
      this.abandoned.push(...given);
      this.wake();
    });
  }

  private isAwaitingWorkers(): boolean {
    return [...this.workers.values()].some((given) => given.length > 0);
  }

  private isBusy(): boolean {
    return this.isAwaitingWorkers() || this.answers.length > 0 || this.abandoned.length > 0;
  }

  /** `own` is how many functions the main thread is about to split, during which it supplies nobody. */
  private supplyWorkers(queue: Queue, own: number): void {
    // Towards the end, a worker must not hold more than its share of what is left.
    const share = queue.functions / (this.workers.size + 1);
    const wanted = own + Math.min(FUNCTIONS_AHEAD, share);
    for (const [worker, given] of this.workers) {
      while (!queue.isEmpty && functionsOf(given) < wanted) {
        const job = queue.next() as Job;
        given.push(job);
        worker.postMessage(job);
      }
    }
  }

  /** Lets their messages in. With nothing else to do, waits for one. */
  private hearFromWorkers(isIdle: boolean): Promise<void> {
    return new Promise((resolve) => {
      if (isIdle && this.answers.length === 0 && this.isAwaitingWorkers()) this.wake = resolve;
      else setImmediate(resolve);
    });
  }
}
