// The one verdict on a finished binary, which the link's gate and `check` both give: a function is
// covered if it is found, and stands among the code that was ordered.
//
// A link of ours marks that code (stretches.ts). A binary that was ordered in some other way, or not
// at all, has no marks: there, the profiled code counts as ordered if it is together.

import type { Profile } from "../../profile/profile";
import { type Definition, nameOf, type Section } from "../program/code";
import { addressOf, type LinkedProgram } from "../program/linked";
import type { Stretch } from "../program/stretches";
import { type Coverage, coverageOf, type Match, type Unplaced } from "./coverage";
import { Matcher } from "./match";
import { judgeTogetherness } from "./together";

const SCATTERED: Unplaced = {
  reason: "misplaced",
  explanation: "the profiled code is scattered",
  fix: "compile with -ffunction-sections, and link with this profile through `tsreorder ldflags`",
};
const OUTSIDE: Unplaced = {
  reason: "misplaced",
  explanation: "it stands outside the ordered code",
  fix: "link with this profile, and give the link report=PATH for the reasons",
};

export interface Verdict {
  readonly match: Match;
  readonly coverage: Coverage;
}

/** Why a function that a link placed, or could not place, is not where it should be. */
export type Explain = (name: string) => Unplaced | undefined;

export function judgeBinary(binary: LinkedProgram, profile: Profile, explain?: Explain): Verdict {
  return judgeMatch(binary, new Matcher(profile, binary.program).match(binary.path), explain);
}

/** `found` is a match against `binary.program`. */
export function judgeMatch(binary: LinkedProgram, found: Match, explain?: Explain): Verdict {
  const stretches: readonly Stretch[] =
    binary.ordered.length > 0 ? binary.ordered : judgeTogetherness(binary, found).stretches;
  const stands = ({ section }: Definition): boolean => isWithin(stretches, section);
  const unplaced = new Map(found.unplaced);
  found.definitions.forEach((definitions, id) => {
    const isFound = definitions.length > 0;
    if (isFound ? definitions.some(stands) : found.outcomes[id] !== "unmovable") return;
    const usual = stretches.length > 0 ? OUTSIDE : SCATTERED;
    const why = explain?.(found.profile.functions[id].name) ?? (isFound ? usual : undefined);
    if (why) unplaced.set(id, why);
  });
  const match = { ...found, unplaced };
  return { match, coverage: coverageOf(match) };
}

export function isWithin(stretches: readonly Stretch[], section: Section): boolean {
  const address = addressOf(section);
  return stretches.some(({ start, end }) => address >= start && address < end);
}

/** A match against a link's objects, as one against the binary that was made of them. */
export function carryOver(match: Match, { program }: LinkedProgram): Match {
  const definitions = match.definitions.map((found) =>
    found.flatMap((each) => program.definitionsOf(nameOf(each))),
  );
  return { ...match, definitions };
}
