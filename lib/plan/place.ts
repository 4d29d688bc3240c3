// The order of all code, given the groups that an algorithm made of the hot part. In address order:
// code that never ran, then each marked range that has hot code, then other leftovers by rising
// weight, then the groups.

import { PREFIXES, type Prefix, type Section, sectionName } from "../program/code";
import type { Placement } from "../program/placement/placement";
import type { Program } from "../program/program";
import { append, compareText, concatenate, groupBy } from "../support/collections";
import { type Node, type Nodes, sectionsOf, weightOf } from "./nodes";
import type { LayoutOptions } from "./options";

/** Sections that lie next to each other. */
export interface Run {
  readonly sections: readonly Section[];
  /** Set where the linker's own order is wanted: the prefix that the sections share. */
  readonly prefix?: Prefix;
  /** Whether the profile saw them run. */
  readonly isProfiled: boolean;
  /** Whether they are in the leading range that `split_segment` moves. */
  readonly isUnlikely: boolean;
  /** Whether they are part of a marked range, which must stay in one piece with all other code. */
  readonly isEnclosed?: boolean;
}

/** The order of `sort_name_prefix`. */
const BUCKETS: readonly Prefix[] = ["unlikely", "exit", "startup", "", "hot"];

/**
 * Code that comes first need not be named to the linker at all. From this many sections up that saves
 * real time, so ordinary cold code goes ahead of .text.unlikely and the like, and not after.
 */
const MANY_SECTIONS = 20_000;

function bucketOf(section: Section): Prefix {
  const { prefix } = section;
  if (prefix === "" || prefix === "sorted") return "";
  // The prefix must be a whole part of the name: .text.hotel is not hot here.
  return sectionName(section).split(".")[2] === prefix ? prefix : "";
}

/** Code that never ran keeps the grouping that gold gives it when there is no plugin. */
export function unprofiledRuns(sections: readonly Section[], isPlaced?: Uint8Array): Run[] {
  const plain: Section[] = [];
  const byPrefix = new Map<Prefix, Section[]>([["", plain]]);
  sections.forEach((section) => {
    if (isPlaced?.[section.id]) return;
    if (section.prefix === "") plain.push(section);
    else append(byPrefix, section.prefix, section);
  });
  byPrefix.get("sorted")?.sort((a, b) => compareText(sectionName(a), sectionName(b)));
  return PREFIXES.map((prefix) => ({
    sections: byPrefix.get(prefix) ?? [],
    prefix,
    isProfiled: false,
    isUnlikely: true,
  }));
}

export function place(
  program: Program,
  placement: Placement,
  sections: readonly Section[],
  nodes: Nodes,
  groups: readonly (readonly Node[])[],
  { useMaxCount, sortNamePrefix, unlikelyCutoff }: LayoutOptions,
): Run[] {
  const weight = (node: Node): number => weightOf(node, useMaxCount);
  const isFree = (section: Section): boolean => placement.isFree(section);
  const isPlaced = new Uint8Array(program.sectionCount);
  const take = (list: readonly Node[]): Section[] => {
    const taken = sectionsOf(list);
    for (let at = 0; at < taken.length; at++) isPlaced[taken[at].id] = 1;
    return taken;
  };
  const byWeight = (list: readonly Node[], mayBeUnlikely: boolean): Run[] =>
    [true, false].map((isUnlikely) => ({
      sections: sectionsOf(
        list.filter((node) => (mayBeUnlikely && weight(node) <= unlikelyCutoff) === isUnlikely),
      ).filter(isFree),
      isProfiled: true,
      isUnlikely,
    }));

  const inGroups = take(concatenate(groups));
  const grouped: Run = { sections: inGroups.filter(isFree), isProfiled: true, isUnlikely: false };
  const leftovers = nodes.list
    .filter((node) => !isPlaced[node.sections[0].id] && weight(node) > 0)
    .sort((a, b) => weight(a) - weight(b));
  const enclosed = enclosedRuns(placement, take(leftovers).concat(inGroups));
  for (const run of enclosed) for (const { id } of run.sections) isPlaced[id] = 1;
  if (sortNamePrefix) {
    const rest = sections.filter(({ id }) => !isPlaced[id]);
    const anchored = unprofiledRuns(rest.filter((section) => !isFree(section)))
      .filter((run) => run.sections.length > 0)
      .map((run) => ({ ...run, isUnlikely: false }));
    const cold = groupBy(rest.filter(isFree), bucketOf);
    const warm = groupBy(leftovers, (node) => bucketOf(node.sections[0]));
    const buckets = BUCKETS.flatMap((bucket) => [
      { sections: cold.get(bucket) ?? [], isProfiled: false, isUnlikely: bucket === "unlikely" },
      ...byWeight(warm.get(bucket) ?? [], bucket === "unlikely"),
    ]);
    return [...anchored, ...buckets, ...enclosed, grouped];
  }
  const cold = unprofiledRuns(sections, isPlaced);
  const plain = cold[cold.length - 1];
  const ordered = plain.sections.length > MANY_SECTIONS ? [plain, ...cold.slice(0, -1)] : cold;
  return [...ordered, ...enclosed, ...byWeight(leftovers, true), grouped];
}

/** Each range that has some of `hot` in it, with those last before its end. */
function enclosedRuns(placement: Placement, hot: readonly Section[]): Run[] {
  const members = groupBy(hot, (section) => placement.enclosureOf(section));
  return [...members].flatMap(([enclosure, sections]) => {
    if (!enclosure) return [];
    const { opening, carried, closing } = enclosure;
    const [isHot, ends] = [new Set(sections), new Set([...opening, ...closing])];
    const run = (list: readonly Section[], isProfiled: boolean): Run => ({
      sections: list,
      isProfiled,
      isUnlikely: false,
      isEnclosed: true,
    });
    const cold = carried.filter((section) => !isHot.has(section));
    const inner = sections.filter((section) => !ends.has(section));
    return [run([...opening, ...cold], false), run(inner, true), run(closing, false)];
  });
}
