// What a link says about its splitting.

import { formatPercent, type Match } from "../../../order/match/coverage";
import type { SplitOutcome } from "../../../split/object";
import type { Reason } from "../../../split/refusal";
import { TsreorderError } from "../../../support/errors";
import { plural } from "../../../support/plural";
import { isToolchains } from "../../whole-objects";
import type { Session } from "../session";
import type { Failure } from "./rewrite";
import { type SplitSummary, summarize } from "./summary";

/** From this part of the weight up, a link says what it left whole. */
const NOTICEABLE_PERCENT = 50;
const FIXES: Partial<Record<Reason, string>> = {
  changed: "; record it again",
  shared: "; compile with -ffunction-sections",
};

/** `outcomes` is by the profile's functions. */
export function advise(
  { link, options, hasLto }: Session,
  match: Match,
  outcomes: readonly (SplitOutcome | undefined)[],
  summary: SplitSummary,
): void {
  const { whole, functions, originalBytes, copyBytes } = summary;
  if (options.verbose) {
    link.inform(
      `split ${plural(functions, "function")} (${originalBytes} bytes, of which ${copyBytes} are hot); ` +
        `left ${plural(whole.functions, "function")} whole, with ${formatPercent(whole.percent)} of the weight`,
    );
  }
  if (hasLto) link.inform("the code that LTO makes is ordered, but not split");
  // Nobody can compile the start-up code or the C library again, so those are no cause for advice.
  const own = outcomes.map((outcome, id) =>
    match.definitions[id].every(({ section }) => isToolchains(section)) ? undefined : outcome,
  );
  const { reasons } = summarize(match, own, summary).whole;
  const heaviest = reasons.find(({ reason, findings }) => reason !== "lto" && !findings);
  if (!heaviest || heaviest.percent < NOTICEABLE_PERCENT) return;
  link.inform(
    `${formatPercent(heaviest.percent)} of the weight of your code is not split, such as ${heaviest.examples[0]}: ` +
      `${heaviest.explanation}${FIXES[heaviest.reason] ?? ""}`,
  );
}

/**
 * The code in question is linked as it is, so the program is sound. That is why this is no warning,
 * which --fatal-warnings would turn into a failure.
 */
export function reportFailures({ link, options }: Session, failures: readonly Failure[]): void {
  const limit = failures.find(({ isLimit }) => isLimit);
  const bug = failures.find(({ isLimit }) => !isLimit);
  const texts = [
    ...(limit ? [`some code is not split: ${limit.finding}`] : []),
    ...(bug
      ? [`a bug in tsreorder left code of ${bug.file} whole (${bug.finding}); please report it`]
      : []),
  ];
  if (options.strict && texts.length > 0)
    throw new TsreorderError("UNSUPPORTED", `${texts.join("; ")} (strict=yes)`);
  for (const text of texts) link.inform(text);
}
