// Splits a link's functions before the linker starts. `splitInputs` has the steps.

import { EM_X86_64 } from "../../../object/elf/constants";
import { ElfFile } from "../../../object/elf/file";
import type { Matcher } from "../../../order/match/match";
import { Placement } from "../../../order/program/placement/placement";
import type { SplitOutcome } from "../../../split/object";
import { sum } from "../../../support/collections";
import type { Link } from "../../link";
import type { Session } from "../session";
import { advise, reportFailures } from "./advice";
import { type Choice, choose } from "./choose";
import { Pool, threadsFor } from "./pool";
import { Replaceable } from "./replaceable";
import { carryOut, type Rewrite, rewritesFor } from "./rewrite";
import { substitute } from "./substitute";
import { type SplitSummary, summarize } from "./summary";

/** For when the profiles are loaded. */
export function startPool({ matcher }: Link): Pool {
  return new Pool(threadsFor(matcher?.profile.blocks?.size ?? 0));
}

export async function splitInputs(session: Session, pool: Pool): Promise<SplitSummary | undefined> {
  const link = session.original;
  const matcher = matcherForSplitting(link);
  if (!matcher) return undefined;
  const placement = new Placement(link.program, link.site);
  const replaceable = new Replaceable(session, placement.filePatterns());
  const match = matcher.match(link.linker.outputName);
  const choice = choose(link, match, session.hasLto, placement, replaceable);
  const rewrites = rewritesFor(session, replaceable, choice.wanted);
  await carryOut(rewrites, pool);
  substitute(session, replaceable, rewrites);
  return account(session, choice, rewrites);
}

function whyNothingSplits({ files, matcher }: Link): string | undefined {
  const like = files.find(({ kind }) => kind === "object");
  const elf = like && new ElfFile(like.source);
  if (elf && (elf.machine !== EM_X86_64 || !elf.is64)) return "only x86-64 code can be split";
  if (!matcher?.profile.blocks)
    return "the profile has no blocks; make one with `tsreorder record --blocks`, or callgrind's --collect-jumps=yes --dump-instr=yes";
  return undefined;
}

/** If nothing can be split, it tells the user why. */
function matcherForSplitting(link: Link): Matcher | undefined {
  const obstacle = whyNothingSplits(link);
  if (!obstacle) return link.matcher;
  link.inform(`the code is ordered, but not split: ${obstacle}`);
  return undefined;
}

/** By the profile's functions. One that has several sections is split if any of them is. */
function outcomesOf(
  { subjects }: Choice,
  rewrites: readonly Rewrite[],
): (SplitOutcome | undefined)[] {
  const bySection = new Map(rewrites.flatMap(({ outcomes }) => [...outcomes]));
  return subjects.map((subject) => {
    if (typeof subject !== "object") return subject && { kind: subject };
    const all = subject.map((section) => bySection.get(section));
    return all.find((outcome) => outcome?.kind === "split") ?? all[0];
  });
}

/** Tells the user what came of it, and returns that for the report. */
function account(session: Session, choice: Choice, rewrites: readonly Rewrite[]): SplitSummary {
  const { match, doubts } = choice;
  const outcomes = outcomesOf(choice, rewrites);
  const summary = summarize(match, outcomes, {
    originalBytes: sum(rewrites.map(({ originalBytes }) => originalBytes)),
    copyBytes: sum(rewrites.map(({ copyBytes }) => copyBytes)),
  });
  for (const [cause, file] of doubts) session.link.inform(`${file} is not split, since ${cause}`);
  advise(session, match, outcomes, summary);
  reportFailures(
    session,
    rewrites.flatMap(({ failures }) => failures),
  );
  return summary;
}
