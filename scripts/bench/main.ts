// `npm run bench`. docs/performance.md has the method.

import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Argument, Command } from "commander";
import type { Effort } from "./compare";
import { buildOcaml } from "./ocaml";
import { benchReading, benchRecording } from "./profiling";
import { benchClang, benchProgram, benchScript } from "./programs";
import { DOCUMENT, report, writeDocument } from "./report";
import type { Results } from "./results";
import { benchScale } from "./scale";
import { CACHE, progress } from "./shell";
import { buildSqlite } from "./sqlite";

const PARTS: Record<string, (effort: Effort) => Promise<Results>> = {
  clang: benchClang,
  sqlite: async (effort) => benchProgram(await buildSqlite(), effort),
  ocaml: async (effort) => benchProgram(await buildOcaml(), effort),
  script: benchScript,
  record: benchRecording,
  importers: benchReading,
  scale: benchScale,
};
const ALL = Object.keys(PARTS);

const FULL: Effort = { runs: 10, links: 11 };
const QUICK: Effort = { runs: 1, links: 1 };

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
  for (const part of parts) {
    writeFileSync(savedAt(part), JSON.stringify(await PARTS[part](options.quick ? QUICK : FULL)));
  }
  progress("done");
  console.log(`\n${report(parts.map(load))}`);
  if (options.write) writeDocument(ALL.map(load));
}

new Command("npm run bench --")
  .addArgument(new Argument("[parts...]", "what to measure; all by default").choices(ALL))
  .option("--quick", "time one pair of each kind: the misses are as exact, the times only rough")
  .option("--write", `put the latest figures of every part in ${DOCUMENT}`)
  .action(bench)
  .parseAsync()
  .catch((error: Error) => {
    console.error(`bench: ${error.message}`);
    process.exitCode = 1;
  });
