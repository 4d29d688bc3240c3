// A thread of pool.ts. It answers the jobs in the order in which they come.

import { parentPort } from "node:worker_threads";
import { loadIced } from "../../../object/x86/iced";
import { recoverRawBytes } from "../../../support/raw-bytes";
import { doJob, type Job } from "./job";

function answer(job: Job): void {
  const result = doJob(job);
  const { bytes } = result;
  // Memory that a buffer has to itself can be handed over, and need not be copied.
  const isWhole = bytes && bytes.length === bytes.buffer.byteLength;
  parentPort?.postMessage(result, isWhole ? [bytes.buffer as ArrayBuffer] : []);
}

recoverRawBytes();
// While the main thread is still reading the inputs.
loadIced();
parentPort?.on("message", answer);
