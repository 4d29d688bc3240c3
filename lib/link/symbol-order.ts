// The plan as lld takes it: a list of symbols, each of which stands for its section. lld puts those
// sections first, and goes by the name alone, so a static function takes its namesakes along.

import type { MarkerPair } from "../output/marker-object";
import { isLineOfList } from "../output/ordering-file";
import type { Run } from "../plan/place";
import { movedRuns, orderedRuns, type Plan } from "../plan/plan";
import { type Definition, functionsIn, nameOf, type Section } from "../program/code";
import { boundsOf, PADDING_MARK } from "../program/stretches";
import type { Link } from "./link";
import { findWholeObjects } from "./whole-objects";

export function symbolOrder({ program }: Link, plan: Plan, pairs: readonly MarkerPair[]): string[] {
  const { placement } = plan;
  const named = new Set<number>();
  const mayName = ({ nameId, section }: Definition): boolean =>
    program
      .definitionsOf(nameId)
      .every((other) => other.section === section || !placement.holdOf(other.section));
  const nameFor = (section: Section): string[] => {
    const all = functionsIn(section);
    if (all.some(({ nameId }) => named.has(nameId))) return [];
    // Any other name would have to be read from the object.
    const best = all.find((each) => each.knownName && mayName(each)) ?? all.find(mayName);
    if (best) named.add(best.nameId);
    return best && isLineOfList(nameOf(best)) ? [nameOf(best)] : [];
  };
  const ordered = orderedRuns(plan);
  const namesIn = (runs: readonly Run[]): string[] =>
    runs.flatMap((run) => run.sections.flatMap(nameFor));
  const leading = [
    ...placement.leaders.flatMap(nameFor),
    ...namesIn(movedRuns(plan).filter((run) => !ordered.includes(run))),
  ];
  const isMarked = !findWholeObjects(plan).isNearlyAll;
  const bounds = pairs
    .filter(({ stretch }) => isMarked || stretch === "hot")
    .map(({ stretch }) => boundsOf(stretch));
  return [
    ...leading,
    ...bounds.map(({ start }) => start).reverse(),
    ...namesIn(ordered),
    ...bounds.map(({ end }) => end),
    PADDING_MARK,
  ];
}
