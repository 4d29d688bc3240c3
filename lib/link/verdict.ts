// Ends a link with its report, and with the verdict on its output: silence, a warning, or a failure.

import { isElf } from "../object/elf/file";
import { fileSource } from "../object/elf/source";
import { type Coverage, formatPercent, GOOD_COVERAGE } from "../order/match/coverage";
import { isCommonplace } from "../order/match/foreign";
import { isFlat } from "../order/match/guessed-calls";
import { matchOrderList } from "../order/match/order-list";
import { describeExcused, describeShortfall } from "../order/match/shortfall";
import { carryOver, type Explain, judgeBinary, judgeMatch } from "../order/match/verdict";
import type { Plan } from "../order/plan/plan";
import { functionsIn, nameOf } from "../order/program/code";
import { type LinkedProgram, readLinkedProgram } from "../order/program/linked";
import { TsreorderError } from "../support/errors";
import { statSync } from "../support/fs";
import { plural, withCommas } from "../support/plural";
import { writeReport } from "./evidence";
import type { Link } from "./link";
import { rivalOption } from "./site";
import { findWholeObjects, isToolchains } from "./whole-objects";

const NO_PROFILE =
  "no profile, so the code keeps the linker's own order; run `tsreorder record -o app.profile " +
  "-- COMMAND` and pass profile=app.profile, or build with PGO (GCC also needs `tsreorder cflags`; " +
  "LTO also needs gold or lld)";

const FEW = 20;

const UNSEEN =
  "GNU ld hides the code that LTO makes, and the name of its section could not be guessed";

/** Undefined if the output has lost its symbols, or is no ELF file. */
function readOutput({ linker, matcher }: Link): LinkedProgram | undefined {
  try {
    const binary = readLinkedProgram(linker.outputName, !!matcher && isFlat(matcher.profile));
    return binary.hasLostLocals ? undefined : binary;
  } catch (error) {
    if (error instanceof TsreorderError) return undefined;
    throw error;
  }
}

/** The link knows why it left a function behind, which the binary does not tell. */
function explainerFor({ hasGuesses }: Link, { match }: Plan): Explain {
  const reasons = new Map(
    [...(match?.unplaced ?? [])].map(([id, why]) => [match?.profile.functions[id].name, why]),
  );
  const fix = "link with gold, or use a profile with mangled names";
  return (name) =>
    reasons.get(name) ??
    (hasGuesses ? { reason: "misplaced", explanation: UNSEEN, fix } : undefined);
}

function coverageOfOutput(link: Link, plan: Plan): Coverage | undefined {
  const { matcher, orderList, hasGuesses } = link;
  const binary = plan.match && readOutput(link);
  if (!plan.match || !binary) return undefined;
  const explain = explainerFor(link, plan);
  if (matcher) return judgeBinary(binary, matcher.profile, explain).coverage;
  // A list may name sections, and an object's call graph its own statics: only the objects tell.
  if (!orderList || !hasGuesses) {
    return judgeMatch(binary, carryOver(plan.match, binary), explain).coverage;
  }
  const { program, functions } = binary;
  return judgeMatch(binary, matchOrderList(orderList, program, functions), explain).coverage;
}

/** Without symbols in the output, the plan is the evidence, if it was made from the real sections. */
function coverageOfPlan(link: Link, plan: Plan): Coverage | undefined {
  const { minCoverage } = link.options;
  if (!link.hasGuesses && !(minCoverage && findWholeObjects(plan).isNearlyAll))
    return plan.coverage;
  if (!minCoverage) return undefined;
  const why = link.hasGuesses
    ? "GNU ld hides the code that LTO makes"
    : "the code could only move an object at a time";
  throw new TsreorderError(
    "UNSUPPORTED",
    `${why}, so min_coverage= needs the output's symbols, local ones too; ` +
      `strip it after the link${link.hasGuesses ? ", or link with gold" : ""}`,
  );
}

function complain(link: Link, text: string): void {
  const { minCoverage } = link.options;
  if (minCoverage)
    throw new TsreorderError("COVERAGE", `min_coverage=${minCoverage} is not met: ${text}`);
  // By now the linker no longer counts warnings.
  if (link.flags.fatalWarnings) throw new TsreorderError("COVERAGE", text);
  link.warn(text);
}

function summarize(link: Link, coverage: Coverage): void {
  const { source, percent, matched, functions } = coverage;
  const line =
    `${source}: ${formatPercent(percent)} of its weight matches and is ordered ` +
    `(${withCommas(matched)} of ${plural(functions, "function")})${describeExcused(coverage)}`;
  link.inform(line);
}

/** GNU ld writes the ELF header only once all has gone well. An option or a script may ask for none. */
function hasFailed({ linker, flags, site }: Link): boolean {
  const output = statSync(linker.outputName, { throwIfNoEntry: false });
  if (!output?.isFile()) return !output;
  const mayBeRaw = (output.mode & 0o111) !== 0 && (flags.has("oformat") || site.scripts.length > 0);
  return !mayBeRaw && !isElf(fileSource(linker.outputName));
}

/** A build system's probe, which the front did not know by its name: it has `main`, and nothing else. */
function isProbe(link: Link): boolean {
  const { objects } = (link.hasGuesses && readOutput(link)?.program) || link.program;
  const own = objects.flatMap(({ sections }) => sections).filter((each) => !isToolchains(each));
  const functions = own.flatMap(functionsIn).filter(({ isTyped, size }) => isTyped && size > 0);
  return functions.length < FEW && functions.every((each) => isCommonplace(nameOf(each)));
}

function isOrderedByList({ options, matcher }: Link): boolean {
  return !!options.order && !matcher;
}

function wantedPercent(link: Link): number {
  return link.options.minCoverage ?? (isOrderedByList(link) ? 100 : GOOD_COVERAGE);
}

/** The coverage to judge by. Undefined if there is none, or nothing would be said of it. */
function measure(link: Link, plan: Plan): Coverage | undefined {
  const { minCoverage, report, verbose } = link.options;
  if (!plan.coverage) return undefined;
  // Reading a large output takes a good part of a second, which a link with nothing to say is spared.
  const isAsked = minCoverage || report || verbose;
  if (!isAsked && !link.hasGuesses && plan.coverage.percent >= wantedPercent(link))
    return undefined;
  return coverageOfOutput(link, plan) ?? coverageOfPlan(link, plan);
}

function judge(link: Link, plan: Plan, coverage: Coverage): void {
  const { minCoverage, report, verbose } = link.options;
  const [wanted, isList] = [wantedPercent(link), isOrderedByList(link)];
  if (verbose) summarize(link, coverage);
  if (coverage.percent >= wanted) return;
  // Each of these has had its own warning.
  const isExplained =
    coverage.matchedPercent >= wanted &&
    (rivalOption(link.linker.name, link.flags) || findWholeObjects(plan).isNearlyAll);
  if (!minCoverage && (isExplained || isProbe(link))) return;
  const subject = { target: "this link", outputName: link.linker.outputName, isList };
  const shortfall = describeShortfall(coverage, subject);
  complain(link, `${shortfall}; see ${report ?? "report=PATH"} for the misses`);
}

/**
 * For when the linker is done, however that went. A link that came as far as a plan gets its report,
 * with the fields in `more`. Throws if a gate is not met, or cannot be evaluated.
 */
export function conclude(link: Link, mayHaveLinked: boolean, more: object = {}): void {
  const plan = link.settledPlan;
  if (!plan) return;
  const hasLinked = mayHaveLinked && !hasFailed(link);
  let measured: Coverage | undefined;
  try {
    if (hasLinked) measured = link.timed("verdict", () => measure(link, plan));
  } finally {
    const planned = link.hasGuesses ? undefined : plan.coverage;
    writeReport(link, { ...plan, coverage: measured ?? planned }, more);
  }
  if (measured) judge(link, plan, measured);
  else if (hasLinked && !plan.coverage) complain(link, NO_PROFILE);
}
