// A thread of pool.ts.

import { parentPort } from "node:worker_threads";
import { TsreorderError } from "../../support/errors";
import { recoverRawBytes } from "../../support/raw-bytes";
import { doJob, type Job } from "./job";
import type { Answer } from "./pool";

function answer(job: Job): Answer {
  try {
    return { result: doJob(job) };
  } catch (error) {
    if (!(error instanceof TsreorderError)) throw error;
    return { code: error.code, message: error.message };
  }
}

recoverRawBytes();
parentPort?.on("message", (job: Job) => parentPort?.postMessage(answer(job)));
