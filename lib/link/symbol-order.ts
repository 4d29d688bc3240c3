// The plan as lld takes it: a list of symbols, each of which stands for its section. lld puts those
// sections first, and goes by the name alone, so a static function takes its namesakes along, and
// a function with a symbol version takes its other versions.

import type { MarkerPair } from "../order/output/marker-object";
import { isLineOfList, withoutVersion } from "../order/output/ordering-file";
import type { Run } from "../order/plan/place";
import { movedRuns, orderedRuns, type Plan } from "../order/plan/plan";
import { type Definition, functionsIn, nameOf, type Section } from "../order/program/code";
import { boundsOf, PADDING_MARK } from "../order/program/stretches";
import { groupBy } from "../support/collections";
import type { Link } from "./link";
import { findWholeObjects } from "./whole-objects";

export function symbolOrder({ program }: Link, plan: Plan, pairs: readonly MarkerPair[]): string[] {
  const { placement } = plan;
  const named = new Set<number>();
  const lineOf = (definition: Definition): string => withoutVersion(nameOf(definition));
  const heldVersions = placement
    .held()
    .flatMap(functionsIn)
    .filter((each) => lineOf(each) !== nameOf(each));
  const versionsByLine = groupBy(heldVersions, lineOf);
  const takenAlong = (definition: Definition): Definition[] => [
    ...program.definitionsOf(definition.nameId),
    ...program.definitionsOf(lineOf(definition)),
    ...(versionsByLine.get(lineOf(definition)) ?? []),
  ];
  const mayName = (definition: Definition): boolean =>
    takenAlong(definition).every(
      ({ section }) => section === definition.section || !placement.holdOf(section),
    );
  const nameFor = (section: Section): string[] => {
    const all = functionsIn(section);
    if (all.some(({ nameId }) => named.has(nameId))) return [];
    // Any other name would have to be read from the object.
    const best = all.find((each) => each.knownName && mayName(each)) ?? all.find(mayName);
    if (best) named.add(best.nameId);
    return best && isLineOfList(lineOf(best)) ? [lineOf(best)] : [];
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
