// Says why the coverage is low, and what would help. A new recording helps only a stale profile.

import { groupBy, sum } from "../../support/collections";
import { plural } from "../../support/plural";
import { type Coverage, formatPercent, type Miss } from "./coverage";
import { isNamedLike } from "./foreign";

/** With fewer functions than this, a profile says too little to be called another program's. */
const TELLING = 10;
/** Unrelated programs share a few names. */
const BY_CHANCE = 0.05;

export interface Subject {
  /** As the message calls it: a path, or "this link". */
  readonly target: string;
  readonly outputName: string;
  /** For an `order=` file, which has lines and no weights. */
  readonly isList?: boolean;
  readonly hasLostLocals?: boolean;
}

/** To follow a figure for the coverage. */
export function describeExcused({ foreignPercent }: Coverage): string {
  if (foreignPercent === 0) return "";
  const share = foreignPercent < 0.1 ? "under 0.1%" : formatPercent(foreignPercent);
  return `, leaving aside ${share} that is in other binaries or linker stubs`;
}

function isOfAnotherProgram(coverage: Coverage, { outputName }: Subject): boolean {
  const { matched, distinctive, binary } = coverage;
  // `app.new` is what the manual has people call the second link of `app`.
  const stems = [outputName, outputName.replace(/[.-][^./-]*$/, "")];
  if (binary && stems.some((name) => isNamedLike(binary, name))) return false;
  const isTelling = distinctive.all >= (binary ? 1 : TELLING);
  return matched === 0 || (isTelling && distinctive.found <= BY_CHANCE * distinctive.all);
}

function adviceOnMissing(coverage: Coverage, subject: Subject): string {
  if (subject.hasLostLocals) {
    return `${subject.outputName} has lost its local symbols, as by -x or strip -x; name it as it was before`;
  }
  if (subject.isList) return "correct it";
  if (isOfAnotherProgram(coverage, subject)) {
    const which = coverage.binary ? `, ${coverage.binary}` : "";
    return `it seems to be a profile of another program${which}; pass one of this program`;
  }
  return "the program has changed since, so record it again";
}

function advice(coverage: Coverage, subject: Subject): string {
  const causes = [...groupBy(coverage.misses, ({ explanation }) => explanation).values()];
  const weight = (misses: readonly Miss[]): number => sum(misses.map(({ percent }) => percent));
  const [heaviest] = causes.sort((a, b) => weight(b) - weight(a));
  if (!heaviest || heaviest[0].reason === "missing") return adviceOnMissing(coverage, subject);
  const [{ name, explanation, fix }] = heaviest;
  const others = heaviest.length > 1 ? ` and ${plural(heaviest.length - 1, "other")}` : "";
  return `${name}${others}: ${explanation}${fix ? `; ${fix}` : ""}`;
}

export function describeShortfall(coverage: Coverage, subject: Subject): string {
  const { source, percent, matchedPercent, matched, functions } = coverage;
  const tally = `${matched} of ${plural(functions, subject.isList ? "line" : "function")}`;
  const matching = `${formatPercent(matchedPercent)} of its weight matches ${subject.target} (${tally})`;
  const finding =
    matched === 0
      ? `nothing in it matches ${subject.target} (${tally})`
      : percent < matchedPercent
        ? `${matching}, but only ${formatPercent(percent)} is ordered`
        : `only ${matching}`;
  return `${source}: ${finding}${describeExcused(coverage)}; ${advice(coverage, subject)}`;
}
