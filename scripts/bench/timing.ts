// Time and memory, on a machine whose speed drifts.

import { readdirSync, readFileSync } from "node:fs";
import { type Command, run } from "./shell";

/** Does something once, and gives the seconds that it took. */
export type Timed = () => Promise<number>;

export interface Comparison {
  /** Medians over the pairs. */
  readonly ratio: number;
  readonly extraSeconds: number;
}

export function median(values: readonly number[]): number {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Times each candidate right beside the baseline, `pairs` times, before it and after it in turn.
 * The candidates on either side of a run of the baseline share that run.
 */
export async function inPairs(
  baseline: Timed,
  candidates: readonly Timed[],
  pairs: number,
): Promise<{ baselineSeconds: number; comparisons: Comparison[] }> {
  const samples = candidates.map((): { own: number; base: number }[] => []);
  for (let pair = 0; pair < pairs; pair++) {
    for (let i = 0; i < candidates.length; i += 2) {
      const [before, after] = pair % 2 ? [i + 1, i] : [i, i + 1];
      const first = await candidates[before]?.();
      const base = await baseline();
      const second = await candidates[after]?.();
      samples[before]?.push({ own: first, base });
      samples[after]?.push({ own: second, base });
    }
  }
  return {
    baselineSeconds: median(samples.flat().map(({ base }) => base)),
    comparisons: samples.map((list) => ({
      ratio: median(list.map(({ own, base }) => own / base)),
      extraSeconds: median(list.map(({ own, base }) => own - base)),
    })),
  };
}

export function timed(command: Command): Timed {
  return async () => (await run(command)).seconds;
}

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
