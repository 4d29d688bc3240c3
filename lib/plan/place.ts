// The order of all code, given the groups that an algorithm made of the hot part. In address order:
// code that never ran, then other leftovers by rising weight, then the groups.

import { PREFIXES, type Prefix, type Program, type Section, sectionName } from "../program/program";
import { compareText, groupBy } from "../support/collections";
import { type Node, type Nodes, weightOf } from "./nodes";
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
}

/** The order of `sort_name_prefix`. */
const BUCKETS: readonly Prefix[] = ["unlikely", "exit", "startup", "", "hot"];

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

/**
 * The unprofiled code that profiled code refers to. On another input it is the likeliest to run, so
 * it is gathered, in the order of its callers, where it would otherwise take a page for each function.
 */
function neighboursOf(program: Program, hot: readonly Section[]): Set<Section> {
  const isHot = new Set(hot);
  const neighbours = new Set<Section>();
  const references = new Set(hot.flatMap((section) => section.references ?? []));
  for (const reference of references) {
    const name = typeof reference === "string" ? reference : reference.name;
    const [any] = program.definitionsOf(name);
    if (typeof reference === "string" && (!any || isHot.has(any.section))) continue;
    for (const { section } of program.resolve(reference) ?? []) {
      const isOrdinary = section.isMovable && section.prefix === "" && section.functions.length > 0;
      if (isOrdinary && !isHot.has(section)) neighbours.add(section);
    }
  }
  return neighbours;
}

export function place(
  program: Program,
  sections: readonly Section[],
  nodes: Nodes,
  groups: readonly (readonly Node[])[],
  { useMaxCount, sortNamePrefix, unlikelyCutoff }: LayoutOptions,
): Run[] {
  const weight = (node: Node): number => weightOf(node, useMaxCount);
  const grouped = new Set(groups.flat());
  const leftovers = nodes.list
    .filter((node) => !grouped.has(node) && weight(node) > 0)
    .sort((a, b) => weight(a) - weight(b));
  const sectionsOf = (list: Iterable<Node>): Section[] =>
    [...list].flatMap((node) => node.sections);
  const profiled = (list: Iterable<Node>, isUnlikely: boolean): Run => ({
    sections: sectionsOf(list),
    isProfiled: true,
    isUnlikely,
  });
  const byWeight = (list: readonly Node[], mayBeUnlikely: boolean): Run[] => {
    const isLight = (node: Node): boolean => mayBeUnlikely && weight(node) <= unlikelyCutoff;
    const heavy = list.filter((node) => !isLight(node));
    return [profiled(list.filter(isLight), true), profiled(heavy, false)];
  };
  const hot = sectionsOf([...grouped, ...leftovers]);
  const isHot = new Set(hot);

  if (sortNamePrefix) {
    const cold = groupBy(
      sections.filter((section) => !isHot.has(section)),
      bucketOf,
    );
    const warm = groupBy(leftovers, (node) => bucketOf(node.sections[0]));
    const buckets = BUCKETS.flatMap((bucket) => [
      { sections: cold.get(bucket) ?? [], isProfiled: false, isUnlikely: bucket === "unlikely" },
      ...byWeight(warm.get(bucket) ?? [], bucket === "unlikely"),
    ]);
    return [...buckets, profiled(grouped, false)];
  }
  const neighbours = neighboursOf(program, hot);
  return [
    ...unprofiledRuns(
      sections.filter((section) => !isHot.has(section) && !neighbours.has(section)),
    ),
    { sections: [...neighbours], isProfiled: false, isUnlikely: true },
    ...byWeight(leftovers, true),
    profiled(grouped, false),
  ];
}
