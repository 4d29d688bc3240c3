// `npm run bench`. docs/performance.md has the method.

import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Argument, Command, Option } from "commander";
import { buildClang } from "./clang";
import { buildGdb } from "./gdb";
import { benchProgram } from "./measure";
import { buildOcaml } from "./ocaml";
import { benchReading, benchRecording } from "./profiling";
import { DOCUMENT, report, writeDocument } from "./report";
import type { Effort, Results } from "./results";
import { benchScale } from "./scale";
import { benchScript } from "./script";
import { CACHE, progress } from "./shell";
import { buildSqlite } from "./sqlite";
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
const QUICK: Effort = { runs: 10, startups: 20, patience: 1, links: 0, simulates: false };

function savedAt(part: string): string {
  return join(CACHE, `${part}.json`);
}

function load(part: string): Results {
  return JSON.parse(readFileSync(savedAt(part), "utf8")) as Results;
}

async function bench(named: string[], options: { quick?: true; write?: true }): Promise<void> {
  const parts = ALL.filter((part) => named.length === 0 || named.includes(part));
  const lacking = ALL.filter((part) => !parts.includes(part) && !existsSync(savedAt(part)));
  if (options.write && lacking.length > 0) {
    throw new Error(`--write needs figures for every part; also run: ${lacking.join(" ")}`);
  }

  mkdirSync(CACHE, { recursive: true });
  const measured: Results[] = [];
  for (const part of parts) {
    const results = await PARTS[part](options.quick ? QUICK : FULL);
    if (!options.quick) writeFileSync(savedAt(part), JSON.stringify(results));
    measured.push(results);
  }
  progress("done");
  console.log(`\n${report(measured)}`);
  if (options.write) writeDocument(ALL.map(load));
}

new Command("npm run bench --")
  .addArgument(new Argument("[parts...]", "what to measure; all by default").choices(ALL))
  .addOption(
    new Option("--quick", "few rounds and no simulation; its figures are not kept").conflicts(
      "write",
    ),
  )
  .option("--write", `put the latest figures of every part in ${DOCUMENT}`)
  .action(bench)
  .parseAsync()
  .catch((error: Error) => {
    console.error(`bench: ${error.message}`);
    process.exitCode = 1;
  });
