// `order=` files. A line is a symbol, as in lld's --symbol-ordering-file, or a section's name or a
// glob over such names, as in gold's --section-ordering-file.

import { ProfileBuilder } from "../../profile/builder";
import { forEachLine } from "../../profile/text";
import { groupBy } from "../../support/collections";
import { isGlob } from "../../support/glob";
import { GlobSet, NO_GLOB } from "../../support/glob-set";
import { type Definition, nameOf, type Section, sectionName, wholeOf } from "../program/code";
import type { Program } from "../program/program";
import type { Match, MatchOutcome } from "./coverage";

export interface OrderList {
  readonly path: string;
  readonly lines: readonly string[];
}

export async function readOrderList(path: string): Promise<OrderList> {
  const lines = new Set<string>();
  await forEachLine(path, (line) => {
    const text = line.replace(/(^|\s)#.*/, "").trim();
    if (text !== "") lines.add(text);
  });
  return { path, lines: [...lines] };
}

function definitionOf(section: Section): Definition {
  return wholeOf(
    section,
    section.lastFunction ? nameOf(section.lastFunction) : sectionName(section),
  );
}

interface Found {
  outcome: MatchOutcome;
  readonly definitions: Definition[];
}

/** Gives each section that is not `taken` to the first glob that matches it, and to no other. */
function matchGlobs(
  globs: readonly string[],
  sections: readonly Section[],
  taken: ReadonlySet<Section>,
): Found[] {
  const found = globs.map((): Found => ({ outcome: "missing", definitions: [] }));
  if (globs.length === 0) return found;
  const set = new GlobSet(globs);
  for (const section of sections) {
    const first = section.isMovable ? set.first(sectionName(section)) : NO_GLOB;
    if (first !== NO_GLOB && !taken.has(section))
      found[first].definitions.push(definitionOf(section));
  }
  for (const index of set.matched) found[index].outcome = "exact";
  for (const section of sections) if (!section.isMovable) set.first(sectionName(section));
  for (const index of set.matched)
    if (found[index].outcome === "missing") found[index].outcome = "unmovable";
  return found;
}

/** Each line counts as one function, so that coverage and misses work as they do for a profile. */
export function matchOrderList(
  { path, lines }: OrderList,
  program: Program,
  sections: readonly Section[],
): Match {
  let byName: Map<string, Section[]> | undefined;
  const named = lines.map((line): readonly Definition[] => {
    const symbols = program.candidates(line).flat();
    if (symbols.length > 0 || !(line.startsWith(".") || isGlob(line))) return symbols;
    byName ??= groupBy(sections, sectionName);
    return (byName.get(line) ?? []).map(definitionOf);
  });
  const found = named.map((all): Found => {
    const definitions = all.filter(({ section }) => section.isMovable);
    const failure = all.length > 0 ? "unmovable" : "missing";
    return { outcome: definitions.length > 0 ? "exact" : failure, definitions };
  });
  // As in gold, a line that names a section outright beats a glob, wherever that stands.
  const taken = new Set(named.flat().map(({ section }) => section));
  const globs = [...lines.keys()].filter((at) => named[at].length === 0 && isGlob(lines[at]));
  matchGlobs(
    globs.map((at) => lines[at]),
    sections,
    taken,
  ).forEach((each, index) => {
    found[globs[index]] = each;
  });
  const builder = new ProfileBuilder(path);
  for (const line of lines) builder.addStartup(builder.functionId(line));
  return {
    profile: builder.build(),
    outcomes: found.map(({ outcome }) => outcome),
    definitions: found.map(({ definitions }) => definitions),
  };
}
