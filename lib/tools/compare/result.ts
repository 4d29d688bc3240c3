// What `compare` found, as JSON and in words. docs/compare.md lists the fields.

import { reasonOf, TsreorderError } from "../../support/errors";
import { readFileSync } from "../../support/fs";
import { plural } from "../../support/plural";
import { type Batches, ratiosOf } from "./rounds";
import type { Usage } from "./run";
import { type Estimate, estimate, median, type Verdict, verdictOn } from "./statistics";

export interface Comparison extends Estimate {
  readonly version: 1;
  readonly verdict: Verdict;
  readonly runs: number;
  readonly cold: boolean;
  /** `varies`: the baseline's own output differs from run to run, so nothing can be said. */
  readonly output: "same" | "differs" | "varies";
  readonly baseline: Usage & { readonly path: string };
  readonly binary: Usage & { readonly path: string };
}

/** The medians of one binary's runs. */
export function usageOf(batches: Batches, binary: number): Usage {
  const of = (field: keyof Usage): number =>
    median(batches.flat().map((runs) => runs[binary][field]));
  return {
    seconds: of("seconds"),
    cpuSeconds: of("cpuSeconds"),
    peakBytes: of("peakBytes"),
    minorFaults: of("minorFaults"),
    majorFaults: of("majorFaults"),
  };
}

export function comparisonOf(
  batches: Batches,
  paths: readonly string[],
  cold: boolean,
): Comparison {
  const rounds = batches.flat();
  const result = estimate(ratiosOf(batches, 1, 0));
  const isSteady = (binary: number): boolean =>
    rounds.every((runs) => runs[binary].digest === rounds[0][0].digest);
  return {
    version: 1,
    ...result,
    verdict: verdictOn(result),
    runs: rounds.length,
    cold,
    output: !isSteady(0) ? "varies" : isSteady(1) ? "same" : "differs",
    baseline: { path: paths[0], ...usageOf(batches, 0) },
    binary: { path: paths[1], ...usageOf(batches, 1) },
  };
}

function percent(ratio: number): string {
  const change = 100 * Math.abs(ratio - 1);
  return change.toFixed(change < 10 ? 1 : 0);
}

export function describeChange({ ratio, low, high }: Estimate): string {
  const verdict = verdictOn({ ratio, low, high });
  if (verdict === "unclear") {
    return `no clear difference (between ${percent(low)}% faster and ${percent(high)}% slower)`;
  }
  const [least, most] = verdict === "faster" ? [high, low] : [low, high];
  return `${percent(ratio)}% ${verdict} (${percent(least)} to ${percent(most)}%)`;
}

export function describeComparison(result: Comparison): string {
  const { baseline, binary, verdict, runs, cold } = result;
  const finding =
    verdict === "unclear"
      ? `${binary.path} and ${baseline.path} show ${describeChange(result)}`
      : `${binary.path} is ${describeChange(result).replace(" (", ` than ${baseline.path} (`)}`;
  return `${finding}, in ${plural(runs, cold ? "round from disk" : "round", cold ? "rounds from disk" : "rounds")}.`;
}

/** A heading, then a row for each figure. */
export function comparisonTable({ baseline, binary, ratio, low, high }: Comparison): string[][] {
  const time = (seconds: number): string =>
    seconds < 1 ? `${(1000 * seconds).toPrecision(3)} ms` : `${seconds.toFixed(2)} s`;
  const count = (value: number): string => Math.round(value).toLocaleString("en-US");
  const row = (title: string, field: keyof Usage, show: (value: number) => string): string[] => [
    title,
    show(baseline[field]),
    show(binary[field]),
    field === "seconds"
      ? `${ratio.toFixed(3)} (${low.toFixed(3)} to ${high.toFixed(3)})`
      : baseline[field] > 0
        ? (binary[field] / baseline[field]).toFixed(3)
        : "-",
  ];
  return [
    ["Medians", baseline.path, binary.path, "ratio"],
    row("Wall time", "seconds", time),
    row("CPU time", "cpuSeconds", time),
    row("Peak memory", "peakBytes", (bytes) => `${(bytes / 1e6).toFixed(1)} MB`),
    row("Page faults", "minorFaults", count),
    row("Page faults from disk", "majorFaults", count),
  ];
}

/** Reads what `compare --json` printed. */
export function readComparison(path: string): Comparison {
  try {
    const result = JSON.parse(readFileSync(path, "utf8")) as Comparison;
    // Whatever is missing, or of the wrong type, makes one of these throw.
    comparisonTable(result);
    describeComparison(result);
    return result;
  } catch (error) {
    const why = error instanceof TypeError ? "it lacks a field" : reasonOf(error);
    throw new TsreorderError(
      "IO",
      `cannot read ${path}: ${why}; save \`tsreorder compare --json\` there`,
    );
  }
}
