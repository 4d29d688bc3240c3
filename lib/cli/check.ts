import Table from "cli-table3";
import { type Command, InvalidArgumentError } from "commander";
import { type Measurement, measureAll } from "../check/measure";
import { formatPage } from "../check/page";
import { formatNumber, type Summary, summarize } from "../check/summary";
import { GOOD_COVERAGE, parsePercent } from "../match/coverage";
import { isFlat } from "../match/guessed-calls";
import { describeShortfall } from "../match/shortfall";
import { coverageFields } from "../output/report";
import { readLinkedProgram } from "../program/linked";
import { demangle } from "../program/names";
import { printable, TsreorderError } from "../support/errors";
import { writeFileAtomically } from "../support/write-file";
import { binaryOption, loadProfile, profileOption, refuseToOverwrite } from "./arguments";
import { colors, withProgress } from "./terminal";

interface Options {
  readonly profile: string[];
  readonly binary?: string;
  readonly baseline?: string;
  readonly minCoverage?: number;
  readonly requireTogether?: boolean;
  readonly json?: boolean;
  readonly html?: string;
}

const MISSES_SHOWN = 20;

const EXAMPLES = `
Examples:
  tsreorder check app.new --baseline app --profile app.profile
  tsreorder check app.new --baseline app --profile app.profile --html layout.html
  tsreorder check app --profile app.profile --min-coverage 90 --require-together --json > check.json`;

function percentage(text: string): number {
  const value = parsePercent(text);
  if (value !== undefined) return value;
  throw new InvalidArgumentError("Give a percentage from 0 to 100.");
}

function shortfallOf({ binary, coverage }: Measurement): string {
  const { path, hasLostLocals } = binary;
  return describeShortfall(coverage, { target: path, outputName: path, hasLostLocals });
}

function formatText({ coverage, verdict, table, caveat }: Summary, after: Measurement): string {
  const [head, ...rows] = table.map((row) => row.map(printable));
  const grid = new Table({
    head,
    colAligns: ["left", "right", "right", "right"],
    style: { head: [], border: [], compact: true },
  });
  grid.push(...rows);
  // Where nothing is ordered, the verdict says so once.
  const misses = after.coverage.misses.filter(
    ({ reason }) => reason !== "misplaced" || after.coverage.percent > 0,
  );
  const missLines = misses
    .slice(0, MISSES_SHOWN)
    .map(
      ({ name, percent, explanation }) =>
        `  ${percent.toFixed(2).padStart(6)}%  ${printable(demangle(name))}: ${printable(explanation)}`,
    );
  const more = misses.length - missLines.length;
  return [
    printable(coverage),
    ...(after.coverage.matchedPercent < GOOD_COVERAGE ? [printable(shortfallOf(after))] : []),
    ...missLines,
    ...(more > 0 ? [`  and ${formatNumber(more)} more, which --json lists`] : []),
    (after.figures.together ? colors.green : colors.yellow)(printable(verdict)),
    grid.toString(),
    colors.dim(caveat),
  ].join("\n");
}

function formatJson(passed: boolean, after: Measurement, before?: Measurement): string {
  const layoutOf = ({ binary, figures }: Measurement): object => ({
    path: binary.path,
    ...figures,
  });
  const result = {
    version: 1,
    passed,
    profile: after.coverage.source,
    ...coverageFields(after.coverage),
    binary: layoutOf(after),
    baseline: before ? layoutOf(before) : null,
  };
  return JSON.stringify(result, null, 2);
}

async function check(path: string, options: Options): Promise<void> {
  const { baseline, html, minCoverage = 0 } = options;
  refuseToOverwrite("--html", html, [path, baseline, options.binary, ...options.profile]);
  const { summary, after, before } = await withProgress("Checking", async (update) => {
    const profile = await loadProfile(options);
    const binaries = [...(baseline === undefined ? [] : [baseline]), path].map((each) => {
      update(each);
      return readLinkedProgram(each, isFlat(profile));
    });
    const measurements = measureAll(binaries, profile);
    const [after, before] = [...measurements].reverse();
    const summary = summarize(after, before);
    if (html !== undefined) {
      update(html);
      writeFileAtomically(html, await formatPage(summary, measurements));
    }
    return { summary, after, before };
  });
  const isCovered = after.coverage.percent >= minCoverage;
  const passed = isCovered && (after.figures.together || !options.requireTogether);
  console.log(options.json ? formatJson(passed, after, before) : formatText(summary, after));
  if (passed) return;
  throw new TsreorderError(
    "COVERAGE",
    isCovered
      ? `the profiled code of ${path} is scattered; see that its link was given the profile`
      : `--min-coverage ${minCoverage} is not met: ${shortfallOf(after)}`,
  );
}

export function addCheck(program: Command): void {
  program
    .command("check")
    .description("Say how well a linked binary suits a profile")
    .argument("<binary>", "a program or shared library, not stripped")
    .addOption(profileOption().makeOptionMandatory())
    .option("--baseline <binary>", "the same program without ordering, to compare with")
    .option(
      "--min-coverage <percent>",
      "fail if less of the profile's weight is ordered",
      percentage,
    )
    .option("--require-together", "fail if the profiled code is scattered")
    .option("--json", "print JSON")
    .option("--html <file>", "also write a page with a map of the code")
    .addOption(binaryOption())
    .addHelpText("after", EXAMPLES)
    .action(check);
}
