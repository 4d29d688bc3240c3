// What it costs to take a profile, and to read one.

import { join } from "node:path";
import { buildClang } from "./clang";
import { benchImporters } from "./importers";
import { runJob, underCallgrind, underRecord } from "./jobs";
import { nameOf, UNORDERED } from "./layouts";
import { atMost, type Results, type Target } from "./results";
import { type Command, progress } from "./shell";
import { buildSqlite, runningSql } from "./sqlite";
import { GOLD, link } from "./workload";

const LONG_RUN_SECONDS = 60;
/** Runs of the SQL script, to learn how many fill that time. */
const TRIAL_RUNS = 1000;

async function seconds(command: Command): Promise<number> {
  return (await runJob(command)).seconds;
}

async function againstCallgrind(): Promise<Target> {
  const clang = await buildClang();
  const job = [await link(clang, nameOf(UNORDERED), GOLD), ...clang.train];
  const profile = join(clang.dir, "timed.profile");
  progress("clang: timing callgrind, between two runs of record");
  const before = await seconds(underRecord(profile, job));
  const callgrind = await seconds(underCallgrind(profile, job));
  const recorded = (before + (await seconds(underRecord(profile, job)))) / 2;
  return atMost("Recording clang: time, over callgrind", recorded / callgrind, 0.25);
}

async function longRun(): Promise<Target> {
  const sqlite = await buildSqlite();
  const binary = await link(sqlite, nameOf(UNORDERED), GOLD);
  const trial = await seconds([binary, ...runningSql("measure.sql", TRIAL_RUNS)]);
  const runs = Math.round((TRIAL_RUNS * LONG_RUN_SECONDS) / trial);
  const job = [binary, ...runningSql("measure.sql", runs)];
  progress("SQLite: timing a recorded run of a minute, between two plain ones");
  const before = await seconds(job);
  const recorded = await seconds(underRecord(join(sqlite.dir, "timed.profile"), job));
  const plain = (before + (await seconds(job))) / 2;
  return atMost("Recording a minute of SQLite: time, over a plain run", recorded / plain, 1.5);
}

export async function benchRecording(): Promise<Results> {
  return { rows: [], targets: [await againstCallgrind(), await longRun()] };
}

export async function benchReading(): Promise<Results> {
  progress("timing the importers");
  const results = await benchImporters();
  const worst = results.reduce((a, b) => (b.tenfoldRatio > a.tenfoldRatio ? b : a));
  const speeds = results.map(
    ({ format, megabytesPerSecond }): Target => ({
      what: `Reading ${format}`,
      measured: megabytesPerSecond,
      bound: "at least",
      limit: 50,
      unit: "MB/s",
    }),
  );
  const what = `Reading ten times the input: time, at worst (${worst.format})`;
  return { rows: [], targets: [...speeds, atMost(what, worst.tenfoldRatio, 15)] };
}
