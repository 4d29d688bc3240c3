// A thread of pool.ts.

import { parentPort } from "node:worker_threads";
import { recoverRawBytes } from "../../../support/raw-bytes";
import { doJob, type Job } from "./job";

recoverRawBytes();
parentPort?.on("message", (job: Job) => parentPort?.postMessage(doJob(job)));
