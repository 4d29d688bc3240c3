// What was split, and what was left whole and why: the report's `split` field.

import { type Match, weightsOf } from "../../../order/match/coverage";
import type { SplitOutcome } from "../../../split/object";
import { REASONS, type Reason } from "../../../split/refusal";
import { groupBy, sum } from "../../../support/collections";

const EXAMPLES = 5;

interface Share {
  readonly functions: number;
  /** Of the weight of the profile's functions that were found. */
  readonly percent: number;
}

export interface SplitSummary extends Share {
  readonly originalBytes: number;
  readonly copyBytes: number;
  /** Those of which all ran, in the order in which it stands. */
  readonly needless: Share;
  readonly whole: Share & {
    /** Heaviest first. */
    readonly reasons: readonly (Share & {
      reason: Reason;
      explanation: string;
      examples: string[];
      /** For a failure of our own: what went wrong with each example. */
      findings?: string[];
    })[];
  };
}

/** `outcomes` is by the profile's functions, and undefined for those that were never in question. */
export function summarize(
  { profile }: Match,
  outcomes: readonly (SplitOutcome | undefined)[],
  bytes: Pick<SplitSummary, "originalBytes" | "copyBytes">,
): SplitSummary {
  const weights = weightsOf(profile);
  const ids = [...outcomes.keys()]
    .filter((id) => outcomes[id])
    .sort((a, b) => weights[b] - weights[a]);
  const total = sum(ids.map((id) => weights[id])) || 1;
  const shareOf = (some: readonly number[] = []): Share => ({
    functions: some.length,
    percent: (100 * sum(some.map((id) => weights[id]))) / total,
  });
  const groups = groupBy(ids, (id) => outcomes[id]?.kind);
  const refused = [...groups].filter(
    (group): group is [Reason, number[]] => (group[0] ?? "") in REASONS,
  );
  const reasons = refused.map(([reason, some]) => {
    const examples = some.slice(0, EXAMPLES);
    const findings = examples.flatMap((id) => outcomes[id]?.finding ?? []);
    return {
      reason,
      explanation: REASONS[reason],
      ...shareOf(some),
      examples: examples.map((id) => profile.functions[id].name),
      ...(findings.length > 0 ? { findings } : {}),
    };
  });
  return {
    ...shareOf(groups.get("split")),
    ...bytes,
    needless: shareOf(groups.get("needless")),
    whole: {
      ...shareOf(refused.flatMap(([, some]) => some)),
      reasons: reasons.sort((a, b) => b.percent - a.percent),
    },
  };
}
