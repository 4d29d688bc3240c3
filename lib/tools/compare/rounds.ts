// Times several binaries on one job. A *round* runs each once, in a shuffled order. A *batch* is a few
// rounds on one set of copies, which were first dropped from the page cache and read back by a run.

import { basename, join } from "node:path";
import { ElfFile, isElf } from "../../object/elf/file";
import { isSharedLibrary, sonameOf } from "../../object/elf/libraries";
import { fileSource } from "../../object/elf/source";
import { TsreorderError } from "../../support/errors";
import { rmSync } from "../../support/fs";
import { makeCopy, makeFolderNear } from "./copies";
import { type Copy, type Run, runOnce, type TimedJob } from "./run";
import { ENOUGH_BATCHES, isSettled } from "./statistics";

const COPIES = 3;
const MOST_ROUNDS_IN_BATCH = 4;
/** Fewer give no interval worth having, so these are run whatever the time. */
const FEWEST_ROUNDS = 3;

export interface Schedule {
  /** How many rounds. Without it, until the result is settled or `seconds` have passed. */
  readonly runs?: number;
  readonly seconds: number;
  /** Whether every run reads its binary from disk. */
  readonly isCold?: boolean;
  /** The exit status of a run that went well. */
  readonly status?: number;
  readonly cwd?: string;
  readonly onRound?: (batches: Batches) => void;
}

/** By batch, then by round, then by binary. */
export type Batches = readonly (readonly (readonly Run[])[])[];

/** In each batch, the rounds' ratios of one binary's time to another's. */
export function ratiosOf(batches: Batches, binary: number, baseline: number): number[][] {
  return batches.map((rounds) =>
    rounds.map((runs) => runs[binary].seconds / runs[baseline].seconds),
  );
}

function shuffled(count: number): number[] {
  const keys = Array.from({ length: count }, Math.random);
  return [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
}

/** All copies bear the first binary's name, and have folders of one length. */
function copiesOf(binaries: readonly string[], folder: string, job: TimedJob): Copy[][] {
  return binaries.map((binary, at) => {
    const source = fileSource(binary);
    const elf = isElf(source) ? new ElfFile(source) : undefined;
    const isLibrary = !!elf && isSharedLibrary(elf);
    if (isLibrary && "args" in job && job.args.length === 0) {
      const text = `${binary} is a library; give the command that loads it, after --`;
      throw new TsreorderError("USAGE", text);
    }
    const aliases = elf && isLibrary ? sonameOf(elf) : [];
    return Array.from({ length: COPIES }, (_, number) => {
      const root = join(folder, `${at.toString(36)}${number}`);
      return { path: makeCopy(binary, root, basename(binaries[0]), aliases), root, isLibrary };
    });
  });
}

function check(run: Run, binary: string, { status = 0, isCold }: Schedule): Run {
  if (run.status !== status) {
    const how = typeof run.status === "string" ? "died of" : "exited with status";
    const fix =
      typeof run.status === "string"
        ? ""
        : `; if that is as it should be, add --status ${run.status}`;
    const said = run.errorOutput.trimEnd();
    throw new TsreorderError(
      "RUN",
      `a run of ${binary} ${how} ${run.status}${fix}${said && `\n${said}`}`,
    );
  }
  if (!run.usedCopy) {
    throw new TsreorderError(
      "RUN",
      `the job did not use the copy of ${binary} that it was given; name it as {} in --command, ` +
        "or for a library that is found by a fixed path, as LD_PRELOAD={}",
    );
  }
  if (isCold && run.stayedCached) {
    throw new TsreorderError(
      "UNSUPPORTED",
      `${binary} is on a file system that stays in memory, so it cannot start cold; move it to a disk`,
    );
  }
  return run;
}

async function takeBatches(
  copies: readonly Copy[][],
  run: (binary: number, copy: Copy, isCold: boolean) => Promise<Run>,
  { runs, seconds, isCold = false, onRound }: Schedule,
): Promise<Batches> {
  const deadline = performance.now() + 1000 * seconds;
  const batches: Run[][][] = [];
  const round = async (isLoading: boolean): Promise<Run[]> => {
    const results: Run[] = [];
    for (const at of shuffled(copies.length)) {
      results[at] = await run(at, copies[at][batches.length % COPIES], isLoading);
    }
    return results;
  };
  let [done, roundTime] = [0, 0];
  const roundsLeft = (): number =>
    runs === undefined
      ? Math.max(FEWEST_ROUNDS - done, Math.floor((deadline - performance.now()) / roundTime) - 1)
      : runs - done;
  let size: number | undefined;
  for (let nextLook = ENOUGH_BATCHES; done === 0 || roundsLeft() > 0; ) {
    const began = performance.now();
    const batch = [await round(true)].slice(isCold ? 0 : 1);
    roundTime = performance.now() - began;
    size ??= isCold
      ? 1
      : Math.min(Math.floor(roundsLeft() / ENOUGH_BATCHES), MOST_ROUNDS_IN_BATCH) || 1;
    for (let left = isCold ? 0 : Math.min(size, Math.max(roundsLeft(), 1)); left > 0; left--) {
      batch.push(await round(false));
    }
    batches.push(batch);
    done += batch.length;
    onRound?.(batches);
    if (runs !== undefined || batches.length < nextLook) continue;
    if (copies.every((_, at) => at === 0 || isSettled(ratiosOf(batches, at, 0)))) break;
    nextLook *= 1.25;
  }
  return batches;
}

/** The first binary is the baseline. A signal that ends this process first has the copies removed. */
export async function timeBinaries(
  binaries: readonly string[],
  job: TimedJob,
  schedule: Schedule,
): Promise<Batches> {
  for (const binary of binaries) fileSource(binary).read(0, 1);
  const stop = new AbortController();
  const signals = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];
  const interrupt = (signal: string): void => stop.abort(signal);
  for (const signal of signals) process.on(signal, interrupt);
  let folder: string | undefined;
  try {
    folder = makeFolderNear(binaries[0]);
    const run = async (at: number, copy: Copy, isCold: boolean): Promise<Run> => {
      const options = { isCold, signal: stop.signal, cwd: schedule.cwd };
      return check(await runOnce(job, copy, options), binaries[at], schedule);
    };
    return await takeBatches(copiesOf(binaries, folder, job), run, schedule);
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true });
    for (const signal of signals) process.off(signal, interrupt);
    if (stop.signal.aborted) process.kill(process.pid, stop.signal.reason);
  }
}
