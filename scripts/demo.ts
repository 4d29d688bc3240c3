// `npm run demo`: builds SQLite, records it, relinks it through the plugin, and compares the two.

import { join, relative } from "node:path";
import { expectSameOutput, misses, runJob, underRecord } from "./bench/jobs";
import { table, whole } from "./bench/report";
import { inParallel, progress, ROOT } from "./bench/shell";
import { buildSqlite } from "./bench/sqlite";
import { GOLD, link, pluginFlags } from "./bench/workload";

async function demo(): Promise<void> {
  const sqlite = await buildSqlite();
  const profile = join(sqlite.dir, "demo.profile");
  const dump = join(sqlite.dir, "demo-layout.txt");

  progress("linking it with plain gold");
  const before = await link(sqlite, "before", GOLD);
  progress("recording it as it runs a shop's SQL");
  await runJob(underRecord(profile, [before, ...sqlite.train]));
  progress("linking it again, through the plugin");
  const after = await link(sqlite, "after", pluginFlags([`profile=${profile}`, `file=${dump}`]));
  progress("running both on other SQL, a bug tracker's");
  await expectSameOutput(sqlite, before, [after]);

  progress("running both on simulated caches");
  const figures = await inParallel([before, after], async (binary) => [
    await misses("itlb", [binary, ...sqlite.measure]),
    await misses("l1i", [binary, ...sqlite.measure]),
    await misses("pages", [binary, ...sqlite.startup]),
  ]);
  const rows = ["iTLB misses", "L1i misses", "Code pages touched at start-up"].map((name, i) => {
    const [old, now] = figures.map((list) => list[i]);
    const change = (now / old - 1).toLocaleString("en-US", {
      style: "percent",
      signDisplay: "always",
    });
    return [name, whole(old), whole(now), change];
  });
  console.log(`\n${table([["SQLite", "Before", "After", "Change"], ...rows], 1)}\n`);
  console.log("Both give the same output.");
  for (const [what, path] of Object.entries({ before, after, profile, layout: dump })) {
    console.log(`  ${what.padEnd(8)}${relative(ROOT, path)}`);
  }
}

demo().catch((error: Error) => {
  console.error(`demo: ${error.message}`);
  process.exitCode = 1;
});
