// The memory of a command that starts others.

import { readdirSync, readFileSync } from "node:fs";
import { type Command, run } from "./shell";

const POLL_MILLISECONDS = 2;

/** Notes the peak resident megabytes so far of a process and of all below it. */
function notePeaks(pid: number, peaks: Map<number, number>): void {
  try {
    const peak = /^VmHWM:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"));
    if (peak) peaks.set(pid, (Number(peak[1]) * 1024) / 1e6);
    for (const task of readdirSync(`/proc/${pid}/task`)) {
      const children = readFileSync(`/proc/${pid}/task/${task}/children`, "utf8");
      for (const child of children.match(/\d+/g) ?? []) notePeaks(Number(child), peaks);
    }
  } catch {
    // It has just ended, and its last reading stands.
  }
}

/** Runs a command, and adds up the peak memory of each of its processes: a child Node too. */
export async function peakMegabytes(command: Command): Promise<number> {
  const peaks = new Map<number, number>();
  let timer: NodeJS.Timeout | undefined;
  const onStart = (pid: number): void => {
    timer = setInterval(() => notePeaks(pid, peaks), POLL_MILLISECONDS);
  };
  await run(command, { onStart }).finally(() => clearInterval(timer));
  return [...peaks.values()].reduce((total, peak) => total + peak, 0);
}
