// What it costs to take a profile, and to read one.

import { join } from "node:path";
import { median } from "../../lib/tools/compare/statistics";
import { agreement } from "./agreement";
import { buildClang } from "./clang";
import { benchImporters } from "./importers";
import { runJob, underRecord } from "./jobs";
import { type Effort, type Figure, figure, type Results } from "./results";
import { type Command, progress } from "./shell";
import { buildSqlite, runningSql } from "./sqlite";
import { GOLD, link } from "./workload";

const LONG_RUN_SECONDS = 60;
/** Runs of the SQL script, to learn how many fill that time. */
const TRIAL_RUNS = 1000;
const RUNS_IN_50_MS = 25;

async function seconds(command: Command): Promise<number> {
  return (await runJob(command)).seconds;
}

async function shortRun(rounds: number): Promise<Figure[]> {
  const clang = await buildClang();
  const job = [await link(clang, "gold", GOLD), ...clang.train];
  const profile = join(clang.dir, "timed.profile");
  progress("clang: timing its training job, plain and recorded");
  const [overPlain, overRecord]: number[][] = [[], []];
  do {
    const [plain, recorded] = [await seconds(job), await seconds(underRecord(profile, job))];
    overPlain.push(recorded / plain);
    overRecord.push((await seconds(underRecord(profile, job, true))) / recorded);
  } while (overPlain.length < rounds);
  return [
    figure("Recording clang: time, over a plain run", median(overPlain)),
    figure("Recording clang with --blocks: time, over without", median(overRecord)),
  ];
}

async function longRun(): Promise<Figure> {
  const sqlite = await buildSqlite();
  const binary = await link(sqlite, "gold", GOLD);
  const trial = await seconds([binary, ...runningSql("measure.sql", TRIAL_RUNS)]);
  const runs = Math.round((TRIAL_RUNS * LONG_RUN_SECONDS) / trial);
  const job = [binary, ...runningSql("measure.sql", runs)];
  progress("SQLite: timing a recorded run of a minute, between two plain ones");
  const before = await seconds(job);
  const recorded = await seconds(underRecord(join(sqlite.dir, "timed.profile"), job));
  const plain = (before + (await seconds(job))) / 2;
  return figure("Recording a minute of SQLite: time, over a plain run", recorded / plain);
}

export async function benchRecording({ links }: Effort): Promise<Results> {
  const [clang, sqlite] = [await buildClang(), await buildSqlite()];
  const figures = [
    ...(await shortRun(links)),
    await longRun(),
    ...(await agreement(clang, clang.train, "Recording clang")),
    ...(await agreement(
      sqlite,
      runningSql("train.sql", RUNS_IN_50_MS),
      "Recording 50 ms of SQLite",
    )),
  ];
  return { rows: [], figures };
}

export async function benchReading(): Promise<Results> {
  progress("timing the importers");
  const results = await benchImporters();
  const worst = results.reduce((a, b) => (b.tenfoldRatio > a.tenfoldRatio ? b : a));
  const speeds = results.map((each) =>
    figure(`Reading ${each.format}`, each.megabytesPerSecond, "MB/s"),
  );
  const what = `Reading ten times the input: time, at worst (${worst.format})`;
  return { rows: [], figures: [...speeds, figure(what, worst.tenfoldRatio)] };
}
