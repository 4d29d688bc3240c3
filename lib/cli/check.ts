import { type Command, InvalidArgumentError, Option } from "commander";
import { GOOD_COVERAGE, parsePercent } from "../order/match/coverage";
import { isFlat } from "../order/match/guessed-calls";
import { matchOrderList, readOrderList } from "../order/match/order-list";
import { describeShortfall } from "../order/match/shortfall";
import { judgeBinary, judgeMatch, type Verdict } from "../order/match/verdict";
import { coverageFields } from "../order/output/report";
import { type LinkedProgram, readWithTwin } from "../order/program/linked";
import { demangle } from "../order/program/names";
import { printable, TsreorderError } from "../support/errors";
import { refuseToOverwrite } from "../support/overwrite";
import { writeFileAtomically } from "../support/write-file";
import { type Measurement, measureAll } from "../tools/check/measure";
import { formatPage } from "../tools/check/page";
import { formatNumber, type Summary, summarize } from "../tools/check/summary";
import { readComparison } from "../tools/compare/result";
import { binaryOption, loadProfile, profileOption } from "./arguments";
import { colors, formatTable, withProgress } from "./terminal";

interface Options {
  readonly profile?: string[];
  readonly order?: string;
  readonly compare?: string;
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

function formatText(summary: Summary, after: Measurement): string {
  const { coverage, verdict, expectation, table, caveat } = summary;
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
    formatTable(table),
    colors.dim(caveat),
    expectation,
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

/** What the link was given: profiles, or an `order=` file. */
async function loadJudge(
  options: Options,
): Promise<{ needsCalls: boolean; judge: (binary: LinkedProgram) => Verdict }> {
  const { profile: paths, order, binary } = options;
  if (order !== undefined) {
    const list = await readOrderList(order);
    const judge = (each: LinkedProgram): Verdict =>
      judgeMatch(each, matchOrderList(list, each.program, each.functions));
    return { needsCalls: false, judge };
  }
  if (!paths) throw new TsreorderError("USAGE", "check needs --profile FILE, or --order FILE");
  const profile = await loadProfile({ profile: paths, binary });
  return { needsCalls: isFlat(profile), judge: (each) => judgeBinary(each, profile) };
}

async function check(path: string, options: Options): Promise<void> {
  const { baseline, html, order, compare, profile = [], minCoverage = 0 } = options;
  refuseToOverwrite(`--html ${html}`, html, [
    path,
    baseline,
    options.binary,
    order,
    compare,
    ...profile,
  ]);
  const comparison = compare === undefined ? undefined : readComparison(compare);
  const { summary, after, before } = await withProgress("Checking", async (update) => {
    const { needsCalls, judge } = await loadJudge(options);
    const binaries = [...(baseline === undefined ? [] : [baseline]), path].map((each) => {
      update(each);
      return readWithTwin(each, needsCalls, options.binary);
    });
    const symbolFiles = binaries.map(({ symbolFile }) => symbolFile);
    refuseToOverwrite(`--html ${html}`, html, symbolFiles);
    const measurements = measureAll(binaries, judge);
    const [after, before] = [...measurements].reverse();
    const summary = summarize(after, before);
    if (html !== undefined) {
      update(html);
      writeFileAtomically(html, await formatPage(summary, measurements, comparison));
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
      ? `the profiled code of ${path} is ${after.figures.drift ? "mostly outside its ordered code" : "scattered"}; ` +
          "see that its link was given the profile"
      : `--min-coverage ${minCoverage} is not met: ${shortfallOf(after)}`,
  );
}

export function addCheck(program: Command): void {
  program
    .command("check")
    .description("Say how well a linked binary suits a profile")
    .argument("<binary>", "a program or shared library; a stripped one needs its debug file")
    .addOption(profileOption())
    .addOption(
      new Option("--order <file>", "the link's order= file, in place of a profile").conflicts(
        "profile",
      ),
    )
    .option("--baseline <binary>", "the same program without ordering, to compare with")
    .option(
      "--min-coverage <percent>",
      "fail if less of the profile's weight is ordered",
      percentage,
    )
    .option("--require-together", "fail if the profiled code is scattered")
    .option("--json", "print JSON")
    .option("--html <file>", "also write a page with a map of the code")
    .option("--compare <file>", "show this output of `compare --json` on the page")
    .addOption(binaryOption())
    .addHelpText("after", EXAMPLES)
    .action(check);
}
