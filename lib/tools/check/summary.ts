// The words and the table that the terminal and the page both show.

import { formatPercent } from "../../order/match/coverage";
import { describeExcused } from "../../order/match/shortfall";
import { plural } from "../../support/plural";
import { describeGain } from "./expectation";
import { type Figures, HOTTEST_SHARE, type Measurement, STARTUP_FUNCTIONS } from "./measure";

export interface Summary {
  readonly coverage: string;
  readonly verdict: string;
  readonly expectation: string;
  /** A heading, then a row for each figure that the profile gives. */
  readonly table: readonly (readonly string[])[];
  readonly caveat: string;
}

/** In percent of the weight. */
const NOTICEABLE_DRIFT = 5;

export function formatNumber(value: number): string {
  return value.toLocaleString("en-US");
}

const ROWS: Record<keyof Figures["estimatedPages"], string> = {
  profiled: "All profiled code",
  hottest: `Hottest code (${100 * HOTTEST_SHARE}% of the weight)`,
  startup: `Start-up (first ${formatNumber(STARTUP_FUNCTIONS)} functions)`,
  workingSet: "Average working set",
};

function verdictOn({ binary, figures }: Measurement): string {
  const { profiledFunctions, profiledBytes, strangers, together, fewestPages, drift } = figures;
  if (profiledFunctions === 0) return `${binary.path} has none of the profile's functions.`;
  const code = `${formatNumber(profiledBytes)} bytes, which need at least ${plural(fewestPages, "page")}`;
  const among = `it has ${plural(strangers, "other function")} among it`;
  if (
    drift &&
    (drift.outsidePercent >= NOTICEABLE_DRIFT || drift.idleFunctions > profiledFunctions / 10)
  ) {
    const fix =
      drift.outsidePercent >= NOTICEABLE_DRIFT
        ? " If this workload matters, give the link its profile too."
        : "";
    return (
      `${binary.path} is ordered, and this profile drifts from the link's: ` +
      `${formatPercent(drift.outsidePercent)} of its weight runs outside the ordered code, in which ` +
      `${plural(drift.idleFunctions, "function")} did not run. The profiled code has ${code}.${fix}`
    );
  }
  return together
    ? `The profiled code is together: ${code}; ${among}.`
    : `The profiled code is scattered: ${code}; ${among}. ` +
        "To gather it, link objects made with -ffunction-sections through `tsreorder ldflags`, with this profile.";
}

function describeCoverage({ binary, coverage }: Measurement): string {
  const { source, percent, matchedPercent, matched, functions, renamed } = coverage;
  const others = renamed > 0 ? `, ${formatNumber(renamed)} under another name` : "";
  const { splitFunctions } = binary;
  const split = splitFunctions > 0 ? ` It has ${plural(splitFunctions, "split function")}.` : "";
  const lost = `${binary.path} has lost its local symbols, so its static functions cannot be found. `;
  return (
    `${binary.hasLostLocals ? lost : ""}${formatPercent(matchedPercent)} of the weight of ${source} ` +
    `matches ${binary.path} (${formatNumber(matched)} of ${plural(functions, "function")}${others})` +
    `${describeExcused(coverage)}. ${formatPercent(percent)} is ordered.${split}`
  );
}

export function summarize(after: Measurement, before?: Measurement): Summary {
  const rows = (Object.keys(ROWS) as (keyof typeof ROWS)[]).flatMap((key) => {
    const [old, now] = [before?.figures.estimatedPages[key], after.figures.estimatedPages[key]];
    if (now === null) return [];
    if (!before) return [[ROWS[key], formatNumber(now)]];
    return [
      [ROWS[key], formatNumber(old ?? 0), formatNumber(now), old ? (now / old).toFixed(2) : "-"],
    ];
  });
  const columns = before ? [before.binary.path, after.binary.path, "ratio"] : [after.binary.path];
  return {
    coverage: describeCoverage(after),
    verdict: verdictOn(after),
    expectation: describeGain(after.figures.expectedGain),
    table: [["Pages touched (estimate)", ...columns], ...rows],
    caveat:
      "Estimates count every 4 KiB page of a function that ran" +
      `${before ? ", and that both binaries have" : ""}.`,
  };
}
