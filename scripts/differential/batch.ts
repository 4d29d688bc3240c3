// Links a batch of programs into one binary, plainly and split, and compares what each prints.

import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { SplitSummary } from "../../lib/link/front/splitting/summary";
import { codeSymbols } from "../../lib/object/elf/code-symbols";
import { openElf } from "../../lib/object/elf/file";
import { encodeProfile } from "../../lib/profile/formats/recorded/writer";
import { run, TSREORDER, wordsFrom } from "../bench/shell";
import type { Compiled, Compilers, Generator } from "./generators";
import { randomProfile } from "./random-profile";

/** Their numbers have no common factor, so batches go through every pair. */
const LINKERS = ["gold", "bfd", "lld"];
export const OUTPUTS = ["-fPIE -pie", "-fno-pie -no-pie", "-fPIC -pie", "-fno-pie -static"];
/** In milliseconds: after which a program is taken to run for ever, and a limit that none comes near. */
const [SHORT_LIMIT, LONG_LIMIT] = ["50", "2000"];

export interface Batch {
  readonly generator: Generator;
  readonly compilers: Compilers;
  /** For the generator's sources and objects. */
  readonly folder: string;
  readonly number: number;
  readonly seeds: readonly number[];
}

export interface Result {
  readonly compared: number;
  readonly functionsSplit: number;
  /** The names of the split binary's functions. */
  readonly symbols: readonly string[];
  /** One for each program that differs. */
  readonly failures: readonly string[];
}

/** What each program that ended well printed, by its number in the batch. */
async function checksums(
  binary: string,
  limit: string,
  numbers: Iterable<number>,
): Promise<Map<number, string>> {
  const { stdout } = await run([binary, limit, ...[...numbers].map(String)]);
  const lines = stdout.toString().matchAll(/^program (\d+): (checksum = \w+)\nstatus 0$/gm);
  return new Map([...lines].map(([, number, checksum]) => [Number(number), checksum]));
}

function tableOf(programs: readonly Compiled[]): string {
  const names = programs.map(({ entry }) => entry);
  return `int ${names.map((name) => `${name}(int, char **)`)};
    int (*const programs[])(int, char **) = {${names}};`;
}

/** Links `cwd`/split by a random profile of `cwd`/plain. */
async function linkSplit(link: string[], cwd: string, batch: Batch): Promise<SplitSummary> {
  const profile = join(cwd, "profile");
  writeFileSync(profile, encodeProfile(randomProfile(join(cwd, "plain"), batch.seeds[0])));
  const linker = LINKERS[batch.number % LINKERS.length];
  const asked = ["ldflags", "--split", "--linker", linker, "--profile", profile];
  const flags = await wordsFrom([...TSREORDER, ...asked]);
  const options = ["-Wl,-plugin-opt,strict=yes", "-Wl,-plugin-opt,report=report.json"];
  await run([...link, ...flags, ...options, "-o", "split"], { cwd });
  const report = readFileSync(join(cwd, "report.json"), "utf8");
  return (JSON.parse(report) as { split: SplitSummary }).split;
}

/** The batch's binaries are kept only if something is wrong with them. */
export async function tryBatch(batch: Batch): Promise<Result> {
  const { generator, compilers, folder, number, seeds } = batch;
  const cwd = join(folder, `batch${number}`);
  const [plain, split] = [join(cwd, "plain"), join(cwd, "split")];
  const [model, output] = OUTPUTS[number % OUTPUTS.length].split(" ");
  mkdirSync(cwd, { recursive: true });
  const programs: Compiled[] = [];
  for (const seed of seeds)
    programs.push(await generator.compile({ seed, model, compilers, folder }));
  writeFileSync(join(cwd, "table.c"), tableOf(programs));
  const link = [
    ...[compilers.gcc, model, output, join(__dirname, "runner.c"), join(cwd, "table.c")],
    ...programs.map(({ object }) => object),
    ...generator.libraries,
  ];
  await run([...link, "-o", plain]);
  const { functions } = await linkSplit(link, cwd, batch);
  if (functions < seeds.length) throw new Error(`too little of ${split} is split`);

  const limit = generator.alwaysEnds ? LONG_LIMIT : SHORT_LIMIT;
  const expected = await checksums(plain, limit, seeds.keys());
  const actual = await checksums(split, LONG_LIMIT, expected.keys());
  const failures = programs.flatMap(({ command }, at) => {
    const origin = `\n  It is from: ${command.join(" ")}`;
    if (!expected.has(at))
      return generator.alwaysEnds ? [`${plain} ${limit} ${at} fails unsplit${origin}`] : [];
    if (actual.get(at) === expected.get(at)) return [];
    return [`${split} ${LONG_LIMIT} ${at} differs from plain${origin}`];
  });
  const symbols = [...codeSymbols(openElf(split))].map(({ name }) => name);
  if (failures.length === 0) rmSync(cwd, { recursive: true });
  return { compared: expected.size, functionsSplit: functions, symbols, failures };
}
