// The text that `file=` writes, in the format of the plugin that this one replaces.

import { printable } from "../../support/errors";
import { pairWeights } from "../plan/edges";
import type { Node } from "../plan/nodes";
import { type Plan, unlikelySections } from "../plan/plan";
import { functionsIn, nameOf, type Section, sectionName } from "../program/code";
import { isColdPart } from "../program/names";

const LARGEST_COUNT = 2n ** 64n - 1n;

/** Without an exponent. Counts above 2^53 have been rounded, but never pass 64 bits. */
function count(value: number): string {
  const whole = BigInt(Math.round(value));
  return String(whole < LARGEST_COUNT ? whole : LARGEST_COUNT);
}

function edgeLines({ calls, cutoff }: Plan): string[] {
  if (!calls) return [];
  const end = ({ name, entries, computed }: Node): string =>
    `${name} (${count(entries)}, ${count(computed)})`;
  const lines = pairWeights(calls)
    .map((pair, edge) => ({ ...pair, edge }))
    .filter(({ isFirst }) => isFirst)
    .sort((a, b) => b.weight - a.weight)
    .map(({ weight, edge }) => {
      const [from, to] = [calls.nodes[calls.edges.from[edge]], calls.nodes[calls.edges.to[edge]]];
      return `# ${end(from)} ---- (${count(weight)})---- ${end(to)}`;
    });
  if (cutoff !== undefined)
    lines.push(`Not considering edge with weight ${count(cutoff)} and below`);
  return lines;
}

/** Leaves out empty sections, and all but one copy of each COMDAT. */
export function keptSections(sections: readonly Section[]): Section[] {
  const seen = new Set<string | number>();
  return sections.filter((section) => {
    if (section.size === 0 || !section.isComdat) return section.size > 0;
    const key = section.lastFunction?.nameId ?? sectionName(section);
    if (seen.has(key)) return false;
    seen.add(key);
    return true;
  });
}

function sectionLine(section: Section, node: Node | undefined): string {
  const names = node ? [node.name] : functionsIn(section).map(nameOf);
  const isSplit = names.length > 0 && names.every(isColdPart);
  return (
    `${sectionName(section)} entry count = ${count(node?.entries ?? 0)} ` +
    `computed = ${count(node?.computed ?? 0)} max count = ${count(node?.hottestBlock ?? 0)} ` +
    `split = ${Number(isSplit)}`
  );
}

export function formatDump(plan: Plan, splitSegment: boolean): string {
  const listing = (sections: readonly Section[]): string[] =>
    keptSections(sections).map((section) =>
      sectionLine(section, plan.nodes.list[plan.nodes.ofSection[section.id]]),
    );
  const moved = new Set(unlikelySections(plan));
  const unlikely = listing([...moved]);
  const marked = ["=== Unlikely sections start ===", ...unlikely, "=== Unlikely sections end ==="];
  const lines = [
    `# The layout that tsreorder chose, with algorithm ${plan.algorithm}.`,
    "# Edges give each function's entry count and computed count. Sections are in address order.",
    ...edgeLines(plan),
    ...plan.groups.map((group) => `# Callgraph group : ${group.map(({ name }) => name).join(" ")}`),
    ...(unlikely.length > 0 ? marked : []),
    ...listing(plan.runs.flatMap(({ sections }) => sections).filter((each) => !moved.has(each))),
    ...(splitSegment && unlikely.length > 0
      ? [`Moving ${unlikely.length} section(s) to new segment`]
      : []),
  ];
  return `${lines.map(printable).join("\n")}\n`;
}
