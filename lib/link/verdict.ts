// Judges how much of the profile found its code: silence, a warning, or a failed link.

import { existsSync } from "node:fs";
import { type Coverage, coverageOf, describeShortfall, GOOD_COVERAGE } from "../match/coverage";
import { Matcher } from "../match/match";
import { matchOrderList } from "../match/order-list";
import { readLinkedProgram } from "../program/linked";
import { TsreorderError } from "../support/errors";
import type { Link } from "./link";

const NO_PROFILE =
  "no profile, so the code keeps the linker's own order; run `tsreorder record -o app.profile " +
  "-- COMMAND` and pass profile=app.profile, or build with PGO (GCC also needs `tsreorder cflags`; " +
  "LTO also needs gold)";

/** Undefined when there is nothing to say. */
export function complaintAbout(
  { options }: Link,
  coverage: Coverage | undefined,
): string | undefined {
  const { minCoverage, order, report } = options;
  if (!coverage) return NO_PROFILE;
  if (coverage.percent >= (minCoverage ?? (order ? 100 : GOOD_COVERAGE))) return undefined;
  const [unit, fix] = order ? ["lines", "correct it"] : ["functions", "record it again"];
  return (
    `${describeShortfall(coverage, "this link", unit)}; ` +
    `${fix}, or see ${report ?? "report=PATH"} for the misses`
  );
}

export function judge(link: Link, coverage: Coverage | undefined): void {
  const { minCoverage } = link.options;
  const text = complaintAbout(link, coverage);
  if (text === undefined) return;
  if (minCoverage)
    throw new TsreorderError("COVERAGE", `min_coverage=${minCoverage} is not met: ${text}`);
  // In cleanup the linker no longer counts warnings.
  if (link.flags.fatalWarnings) throw new TsreorderError("COVERAGE", text);
  link.warn(text);
}

/** Coverage as the finished binary shows it. Undefined if there is none, or it has no symbols. */
export function coverageOfOutput({
  linker,
  matcher,
  orderList,
  options,
}: Link): Coverage | undefined {
  const path = linker.outputName;
  try {
    const { program } = readLinkedProgram(path, matcher?.profile);
    const match = orderList
      ? matchOrderList(orderList, program, program.objectsInOrder()[0].sections)
      : matcher && new Matcher(matcher.profile, program).match(path);
    return match && coverageOf(match);
  } catch (error) {
    if (!(error instanceof TsreorderError)) throw error;
    if (!options.minCoverage || !existsSync(path)) return undefined;
    throw new TsreorderError(
      "UNSUPPORTED",
      "GNU ld hides the code that LTO makes, so min_coverage= needs the output's symbols; " +
        "strip it after the link, or link with gold",
    );
  }
}
