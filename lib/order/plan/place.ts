// The order of all code, given the groups that an algorithm made of the hot part. In address order:
//
//     code that never ran      .text.unlikely, .exit, .startup, .hot, .sorted, then ordinary code
//     marked ranges            each one that has hot code, whole, with that code last
//     leftovers                code that ran but is in no group, by rising weight
//     the groups
//
// With `sort_name_prefix`, the first and the third are instead sorted together into buckets by name.

import { compareText, concatenate, groupBy } from "../../support/collections";
import { PREFIXES, type Prefix, type Section, sectionName } from "../program/code";
import type { Placement } from "../program/placement/placement";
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
 * Code that comes first need not be named to gold at all. So from this many cold sections up, the ordinary
 * ones go ahead of .text.unlikely and the like, which takes 3% off the link of clang.
 */
const MANY_SECTIONS = 20_000;

function bucketOf(section: Section): Prefix {
  const { prefix } = section;
  if (prefix === "" || prefix === "sorted") return "";
  // The prefix must be a whole part of the name: .text.hotel is not hot here.
  return sectionName(section).split(".")[2] === prefix ? prefix : "";
}

/** Code that never ran keeps the grouping that gold gives it when there is no plugin. */
export function unprofiledRuns(sections: readonly Section[]): Run[] {
  const byPrefix = groupBy(sections, ({ prefix }) => prefix);
  byPrefix.get("sorted")?.sort((a, b) => compareText(sectionName(a), sectionName(b)));
  return PREFIXES.map((prefix) => ({
    sections: byPrefix.get(prefix) ?? [],
    prefix,
    isProfiled: false,
    isUnlikely: true,
  }));
}

function coldRuns(cold: readonly Section[]): Run[] {
  const runs = unprofiledRuns(cold);
  const ordinary = runs[runs.length - 1];
  return ordinary.sections.length > MANY_SECTIONS ? [ordinary, ...runs.slice(0, -1)] : runs;
}

/** Leftovers that are sorted by weight, as an unlikely run and then the others. */
function leftoverRuns(
  leftovers: readonly Node[],
  placement: Placement,
  isUnlikely: (node: Node) => boolean,
): Run[] {
  return [true, false].map((wanted) => ({
    sections: sectionsOf(leftovers.filter((node) => isUnlikely(node) === wanted)).filter((each) =>
      placement.isFree(each),
    ),
    isProfiled: true,
    isUnlikely: wanted,
  }));
}

/** The order of `sort_name_prefix`. Code that is not free to join a bucket goes ahead of them. */
function bucketRuns(
  cold: readonly Section[],
  leftovers: readonly Node[],
  placement: Placement,
  isUnlikely: (node: Node) => boolean,
): Run[] {
  const anchored = unprofiledRuns(cold.filter((section) => !placement.isFree(section)))
    .filter((run) => run.sections.length > 0)
    .map((run) => ({ ...run, isUnlikely: false }));
  const free = cold.filter((section) => placement.isFree(section));
  const coldIn = groupBy(free, bucketOf);
  const leftoversIn = groupBy(leftovers, (node) => bucketOf(node.sections[0]));
  const buckets = BUCKETS.flatMap((bucket) => {
    const isFirst = bucket === "unlikely";
    return [
      { sections: coldIn.get(bucket) ?? [], isProfiled: false, isUnlikely: isFirst },
      ...leftoverRuns(
        leftoversIn.get(bucket) ?? [],
        placement,
        (node) => isFirst && isUnlikely(node),
      ),
    ];
  });
  return [...anchored, ...buckets];
}

export function place(
  { sections, placement }: { sections: readonly Section[]; placement: Placement },
  nodes: Nodes,
  groups: readonly (readonly Node[])[],
  { useMaxCount, sortNamePrefix, unlikelyCutoff }: LayoutOptions,
): Run[] {
  if (nodes.list.length === 0) {
    return unprofiledRuns(sections).map((run) => ({ ...run, isUnlikely: false }));
  }
  const weight = (node: Node): number => weightOf(node, useMaxCount);
  const isUnlikely = (node: Node): boolean => weight(node) <= unlikelyCutoff;

  const inGroups = new Set(concatenate(groups));
  const leftovers = nodes.list
    .filter((node) => !inGroups.has(node) && weight(node) > 0)
    .sort((a, b) => weight(a) - weight(b));
  const hot = sectionsOf([...leftovers, ...inGroups]);
  const enclosed = enclosedRuns(placement, hot);
  const placed = new Set(concatenate([hot, ...enclosed.map((run) => run.sections)]));
  const cold = sections.filter((section) => !placed.has(section));
  const grouped: Run = {
    sections: sectionsOf([...inGroups]).filter((section) => placement.isFree(section)),
    isProfiled: true,
    isUnlikely: false,
  };

  return sortNamePrefix
    ? [...bucketRuns(cold, leftovers, placement, isUnlikely), ...enclosed, grouped]
    : [...coldRuns(cold), ...enclosed, ...leftoverRuns(leftovers, placement, isUnlikely), grouped];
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
