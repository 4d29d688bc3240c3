// The JSON that `report=` writes. docs/options.md lists its fields.

import { concatenate, sum } from "../../support/collections";
import type { Coverage } from "../match/coverage";
import { type Plan, unlikelySections } from "../plan/plan";
import type { Section } from "../program/code";
import { keptSections } from "./dump";

export interface Extent {
  readonly sections: number;
  readonly bytes: number;
}

function extentOf(sections: readonly Section[]): Extent {
  const kept = keptSections(sections);
  return { sections: kept.length, bytes: sum(kept.map(({ size }) => size)) };
}

export function sizesOf(plan: Plan): Record<"all" | "profiled" | "unlikely", Extent> {
  const { runs } = plan;
  return {
    all: extentOf(concatenate(runs.map((run) => run.sections))),
    profiled: extentOf(concatenate(runs.map((run) => (run.isProfiled ? run.sections : [])))),
    unlikely: extentOf(unlikelySections(plan)),
  };
}

/** The `coverage` and `misses` fields, which `tsreorder check --json` shares. */
export function coverageFields(coverage: Coverage | undefined): object {
  if (!coverage) return { coverage: null, misses: [] };
  const { percent, matchedPercent, foreignPercent, functions, matched, renamed, foreign } =
    coverage;
  return {
    coverage: { percent, matchedPercent, foreignPercent, functions, matched, renamed, foreign },
    misses: coverage.misses,
  };
}

/** `ofLink` has the fields that do not come from the plan. */
export function formatReport(plan: Plan, linker: string, ofLink: object): string {
  const report = {
    version: 1,
    linker,
    algorithm: plan.algorithm,
    profile: plan.coverage?.source ?? null,
    ...coverageFields(plan.coverage),
    sizes: sizesOf(plan),
    groups: plan.groups.length,
    ...ofLink,
  };
  return `${JSON.stringify(report, null, 2)}\n`;
}
