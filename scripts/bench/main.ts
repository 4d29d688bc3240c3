// `npm run bench`. docs/performance.md has the method.

import { Argument, Command, Option } from "commander";
import { buildClang } from "./clang";
import { buildGdb } from "./gdb";
import { benchProgram } from "./measure";
import { buildOcaml } from "./ocaml";
import { benchReading, benchRecording } from "./profiling";
import { isPublishedMachine, publish } from "./publish";
import { machine, tablesOf } from "./report";
import type { Effort, Results } from "./results";
import { benchScale } from "./scale";
import { benchScript } from "./script";
import { progress } from "./shell";
import { buildSqlite } from "./sqlite";
import { writeTables } from "./tables";
import { benchVariants } from "./variants";

const PARTS: Record<string, (effort: Effort) => Promise<Results>> = {
  clang: async (effort) => benchProgram(await buildClang(), effort),
  gdb: async (effort) => benchProgram(await buildGdb(), effort),
  sqlite: async (effort) => benchProgram(await buildSqlite(), effort),
  ocaml: async (effort) => benchProgram(await buildOcaml(), effort),
  variants: benchVariants,
  script: benchScript,
  record: benchRecording,
  importers: benchReading,
  scale: benchScale,
};
const ALL = Object.keys(PARTS);

const FULL: Effort = { runs: 80, startups: 200, patience: 4, links: 3, simulates: true };
const QUICK: Effort = { runs: 8, startups: 20, patience: 1, links: 0, simulates: false };

async function bench(named: string[], options: { quick?: true; write?: true }): Promise<void> {
  const parts = ALL.filter((part) => named.length === 0 || named.includes(part));
  if (options.write && parts.length < ALL.length && !isPublishedMachine()) {
    throw new Error("the published figures are another machine's; run every part, or drop --write");
  }

  const measured = new Map<string, Results>();
  try {
    for (const part of parts) measured.set(part, await PARTS[part](options.quick ? QUICK : FULL));
    progress("done");
  } finally {
    // A part that fails must not cost the hours of those before it.
    if (measured.size > 0) console.log(`\n${machine()}\n\n${writeTables(tablesOf(measured))}`);
  }
  if (options.write) publish(tablesOf(measured));
}

new Command("npm run bench --")
  .addArgument(new Argument("[parts...]", "what to measure; all by default").choices(ALL))
  .addOption(new Option("--quick", "few rounds and no simulation").conflicts("write"))
  .option("--write", "put these parts' figures in docs/performance.md and the README")
  .action(bench)
  .parseAsync()
  .catch((error: Error) => {
    console.error(`bench: ${error.message}`);
    process.exitCode = 1;
  });
