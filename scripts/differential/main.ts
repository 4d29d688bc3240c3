// `npm run differential -- [PROGRAMS] [SEED]`: splits random C programs from csmith by random
// profiles, and fails unless each prints what its plain link does. A link takes a batch of them.

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { SplitSummary } from "../../lib/front/split/summary";
import { encodeProfile } from "../../lib/profile/formats/recorded/writer";
import { cached, ROOT, run, TSREORDER, wordsFrom } from "../bench/shell";
import { randomProfile } from "./random-profile";

const COMPILERS = ["gcc", "clang-19"];
const LEVELS = ["-O0", "-O1", "-O2", "-O3", "-Os", "-O2 -g", "-Og -g -fcf-protection"];
const LINKERS = ["gold", "bfd", "lld"];
const OUTPUTS = ["-fPIE -pie", "-fno-pie -no-pie", "-fPIC -pie", "-fno-pie -static"];
const LARGEST_BATCH = 50;
/** Some programs never end. One that does in the first time gets the second once it is split. */
const MILLISECONDS = ["50", "5000"];

const [wanted = 2000, firstSeed = 1] = process.argv.slice(2).map(Number);
const cwd = join(ROOT, ".cache", "differential");

function pick(choices: readonly string[], number: number): string[] {
  return choices[number % choices.length].split(" ");
}

async function compile(seed: number, model: string): Promise<string> {
  const [source, object] = [`p${seed}.c`, join(cwd, `p${seed}.o`)];
  const generate = ["csmith", "--seed", String(seed), "--max-funcs", "4", "--output", source];
  const command = [
    ...[...pick(COMPILERS, seed), ...pick(LEVELS, seed), model, "-w", "-ffunction-sections"],
    ...["-I/usr/include/csmith", `-Dmain=program${seed}`, "-c", source, "-o", object],
  ];
  await cached(object, [generate.join(" "), command.join(" ")], async () => {
    await run(generate, { cwd });
    await run(command, { cwd });
  });
  return object;
}

/** What each program that ended well printed, by its number in the batch. */
async function results(binary: string, limit: string, numbers: string[]): Promise<string[][]> {
  const { stdout } = await run([join(cwd, binary), limit, ...numbers]);
  const lines = stdout.toString().matchAll(/^program (\d+): (checksum = \w+)\nstatus 0$/gm);
  return [...lines].map((match) => match.slice(1));
}

/** Returns how many programs were compared, and how many functions split. */
async function tryBatch(batch: number, seeds: readonly number[]): Promise<[number, number]> {
  const [[linker], [model, output]] = [pick(LINKERS, batch), pick(OUTPUTS, batch)];
  const names = seeds.map((seed) => `program${seed}`);
  const table = `int ${names.map((name) => `${name}(int, char **)`)};
    int (*const programs[])(int, char **) = {${names}};`;
  writeFileSync(join(cwd, "table.c"), table);
  const link = ["gcc", model, output, join(__dirname, "runner.c"), "table.c"];
  for (const seed of seeds) link.push(await compile(seed, model));
  await run([...link, "-o", "plain"], { cwd });

  writeFileSync(join(cwd, "profile"), encodeProfile(randomProfile(join(cwd, "plain"), seeds[0])));
  const asked = ["ldflags", "--split", "--linker", linker, "--profile", join(cwd, "profile")];
  const flags = await wordsFrom([...TSREORDER, ...asked]);
  await run([...link, ...flags, "-Wl,-plugin-opt,report=report.json", "-o", "split"], { cwd });
  const { split } = JSON.parse(readFileSync(join(cwd, "report.json"), "utf8")) as {
    split: SplitSummary;
  };

  const expected = await results("plain", MILLISECONDS[0], [...seeds.keys()].map(String));
  const ending = expected.map(([number]) => number);
  const actual = await results("split", MILLISECONDS[1], ending);
  const wrong = expected.find((result, at) => result.join() !== actual[at]?.join());
  if (wrong) throw new Error(`${cwd}/split ${MILLISECONDS[1]} ${wrong[0]} differs from plain`);
  const unverified = split.whole.reasons.find(({ reason }) => reason === "unverified");
  if (unverified) throw new Error(`the verifier refused a copy of ${unverified.examples[0]}`);
  if (split.functions < seeds.length) throw new Error(`too little of ${cwd}/split is split`);
  return [expected.length, split.functions];
}

async function main(): Promise<void> {
  if (!(wanted > 0 && firstSeed > 0)) throw new Error("give numbers above 0");
  mkdirSync(cwd, { recursive: true });
  const size = Math.min(Math.ceil(wanted / OUTPUTS.length), LARGEST_BATCH);
  let [programs, functions] = [0, 0];
  for (let batch = 0; programs < wanted; batch++) {
    const seeds = Array.from({ length: size }, (_, at) => firstSeed + batch * size + at);
    const [compared, split] = await tryBatch(batch, seeds);
    [programs, functions] = [programs + compared, functions + split];
    if (process.stderr.isTTY) process.stderr.write(`${programs} of ${wanted}\r`);
  }
  console.log(`${programs} programs ran as before, with ${functions} functions split`);
}

main().catch((error: Error) => {
  console.error(`differential: ${error.message}`);
  process.exitCode = 1;
});
