// Splits random programs by random profiles, and fails unless each prints what its plain link does.
//
//     npm run differential -- [PROGRAMS] [SEED] [--generator NAME] [--gcc COMMAND] [--clang COMMAND]
//
// PROGRAMS is the number from each generator: csmith, and control-flow.

import { join } from "node:path";
import { parseArgs } from "node:util";
import { sum } from "../../lib/support/collections";
import { inParallel, ROOT } from "../bench/shell";
import { type Batch, OUTPUTS, type Result, tryBatch } from "./batch";
import { hasMark, MARKS } from "./control-flow/writer";
import { type Compilers, GENERATORS } from "./generators";

const LARGEST_BATCH = 50;
/** Of the functions of each marked kind. Programs that agree because they were left whole prove nothing. */
const LEAST_SHARE_SPLIT = 0.2;

interface Request {
  readonly wanted: number;
  readonly firstSeed: number;
  readonly compilers: Compilers;
}

/** A batch that cannot be built is a failure too, and does not hide those of the others. */
async function resultOf(batch: Batch): Promise<Result> {
  const result = await tryBatch(batch).catch(
    ({ message }: Error): Result => ({
      compared: 0,
      functionsSplit: 0,
      symbols: [],
      failures: [message],
    }),
  );
  for (const failure of result.failures) console.error(`differential: ${failure}`);
  return result;
}

/** Goes on until enough programs have been compared, since some of csmith's never end. */
async function tryGenerator(name: string, request: Request): Promise<Result[]> {
  const { wanted, firstSeed, compilers } = request;
  const folder = join(ROOT, ".cache", "differential", name);
  const size = Math.min(Math.ceil(wanted / OUTPUTS.length), LARGEST_BATCH);
  const results: Result[] = [];
  let compared = 0;
  while (compared < wanted && results.every(({ failures }) => failures.length === 0)) {
    const count = Math.ceil((wanted - compared) / size);
    const numbers = Array.from({ length: count }, (_, at) => results.length + at);
    const more = await inParallel(numbers, async (number) => {
      const seeds = Array.from({ length: size }, (_, at) => firstSeed + number * size + at);
      const generator = GENERATORS[name];
      const result = await resultOf({ generator, compilers, folder, number, seeds });
      compared += result.compared;
      if (process.stderr.isTTY) process.stderr.write(`${name}: ${compared} of ${wanted}\r`);
      return result;
    });
    results.push(...more);
  }
  return results;
}

/** Prints the totals, and says whether they pass. */
function report(name: string, results: readonly Result[]): boolean {
  const programs = sum(results.map(({ compared }) => compared));
  const functions = sum(results.map(({ functionsSplit }) => functionsSplit));
  const failures = sum(results.map((result) => result.failures.length));
  const verdict = failures === 0 ? "ran as before" : `were compared, and ${failures} failed`;
  console.log(`${name}: ${programs} programs ${verdict}, with ${functions} functions split`);
  let isEnoughSplit = true;
  for (const [kind, mark] of Object.entries(MARKS)) {
    const marked = results.flatMap(({ symbols }) => symbols.filter((each) => hasMark(each, mark)));
    const all = marked.filter((symbol) => !symbol.includes(".")).length;
    const split = marked.filter((symbol) => /^\w+\.original$/.test(symbol)).length;
    if (all === 0) continue;
    const isEnough = split >= Math.floor(LEAST_SHARE_SPLIT * all);
    console.log(`  ${split} of ${all} functions with ${kind}${isEnough ? "" : ": too few"}`);
    isEnoughSplit &&= isEnough;
  }
  return failures === 0 && isEnoughSplit;
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      generator: { type: "string" },
      gcc: { type: "string" },
      clang: { type: "string" },
    },
  });
  const { generator, gcc = "gcc", clang = "clang-19" } = values;
  const [wanted = 2000, firstSeed = 1] = positionals.map(Number);
  if (![wanted, firstSeed].every((number) => Number.isInteger(number) && number > 0))
    throw new Error("give whole numbers above 0");
  const known = Object.keys(GENERATORS);
  if (generator !== undefined && !known.includes(generator))
    throw new Error(`there is no generator ${generator}; choose ${known.join(" or ")}`);
  for (const name of generator === undefined ? known : [generator]) {
    const results = await tryGenerator(name, { wanted, firstSeed, compilers: { gcc, clang } });
    if (!report(name, results)) process.exitCode = 1;
  }
}

main().catch((error: Error) => {
  console.error(`differential: ${error.message}`);
  process.exitCode = 1;
});
