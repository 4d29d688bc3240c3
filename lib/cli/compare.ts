import { type Command, InvalidArgumentError } from "commander";
import { printable, TsreorderError } from "../support/errors";
import {
  comparisonOf,
  comparisonTable,
  describeChange,
  describeComparison,
} from "../tools/compare/result";
import { ratiosOf, timeBinaries } from "../tools/compare/rounds";
import { estimate } from "../tools/compare/statistics";
import { colors, formatTable, warn, withProgress } from "./terminal";

interface Options {
  readonly runs?: number;
  readonly maxTime: number;
  readonly command?: string;
  readonly status: number;
  readonly cold?: boolean;
  readonly json?: boolean;
}

const EXAMPLES = `
Runs both in shuffled rounds, until the result is clear or the time is up.

Examples:
  tsreorder compare app app.new -- other-input
  tsreorder compare app app.new --command '{} < input.txt > /dev/null' --json
  tsreorder compare app app.new --cold -- --version
  tsreorder compare old/libfoo.so new/libfoo.so -- ./app other-input`;

function atLeast(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, at least ${least}.`);
  };
}

async function compare(
  baseline: string,
  binary: string,
  rest: string[],
  options: Options,
): Promise<void> {
  const { runs, maxTime: seconds, command, status, cold: isCold = false } = options;
  if (command !== undefined && rest.length > 0) {
    throw new TsreorderError("USAGE", "with --command, put the arguments in the command");
  }
  const job = command === undefined ? { args: rest } : { command };
  const limit = runs === undefined ? `for at most ${seconds} s` : `in ${runs} rounds`;
  const batches = await withProgress(`Timing ${limit}`, (update) =>
    timeBinaries([baseline, binary], job, {
      ...{ runs, seconds, status, isCold },
      onRound: (soFar) => {
        // Working out the interval takes a moment, which only a watcher is worth.
        if (
          !process.stderr.isTTY ||
          soFar.length < 2 ||
          soFar.length % Math.ceil(soFar.length / 20)
        )
          return;
        update(`round ${soFar.flat().length}, ${describeChange(estimate(ratiosOf(soFar, 1, 0)))}`);
      },
    }),
  );
  const result = comparisonOf(batches, [baseline, binary], isCold);
  if (result.output === "differs") warn(`the output of ${binary} differs from that of ${baseline}`);
  if (options.json) {
    console.log(JSON.stringify(result, null, 2));
    return;
  }
  const colour = { faster: colors.green, slower: colors.red, unclear: colors.yellow }[
    result.verdict
  ];
  console.log(formatTable(comparisonTable(result)));
  console.log("The wall time's ratio is the median of each round's own, which noise moves less.");
  if (result.output === "varies")
    console.log("The output varies from run to run, so it was not compared.");
  console.log(colour(printable(describeComparison(result))));
}

export function addCompare(program: Command): void {
  program
    .command("compare")
    .description("Time two builds of a program on one job, and say which is faster")
    .usage("BASELINE BINARY [options] [-- ARGS...]")
    .argument("<baseline>", "a program or shared library")
    .argument("<binary>", "another build of it")
    .argument("[args...]", "the program's arguments, or the command that loads the library")
    .option("--command <shell>", "run this shell command, in which {} is the binary")
    .option("--runs <n>", "run exactly this many rounds", atLeast(2))
    .option("--max-time <seconds>", "without --runs, stop after about this long", atLeast(1), 60)
    .option("--cold", "read the binary from disk in every run, to measure start-up")
    .option("--status <n>", "the exit status of a run that went well", atLeast(0), 0)
    .option("--json", "print JSON")
    .showHelpAfterError("(the program's own arguments go after --; add --help for examples)")
    .addHelpText("after", EXAMPLES)
    .action(compare);
}
