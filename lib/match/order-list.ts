// `order=` files. A line is a symbol, as in lld's --symbol-ordering-file, or a section's name or a
// glob over such names, as in gold's --section-ordering-file.

import { ProfileBuilder } from "../profile/builder";
import { forEachLine } from "../profile/text";
import { type Definition, nameOf, type Section, sectionName, wholeOf } from "../program/code";
import type { Program } from "../program/program";
import { groupBy } from "../support/collections";
import { globToRegExp, isGlob } from "../support/glob";
import type { Match, Outcome } from "./coverage";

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

/** Each line counts as one function, so that coverage and misses work as they do for a profile. */
export function matchOrderList(
  { path, lines }: OrderList,
  program: Program,
  sections: readonly Section[],
): Match {
  let byName: Map<string, Section[]> | undefined;
  const find = (line: string): readonly Definition[] => {
    const symbols = program.candidates(line).flat();
    if (symbols.length > 0 || !(line.startsWith(".") || isGlob(line))) return symbols;
    byName ??= groupBy(sections, sectionName);
    const pattern = isGlob(line) ? globToRegExp(line) : undefined;
    const found = pattern && sections.filter((section) => pattern.test(sectionName(section)));
    return (byName.get(line) ?? found ?? []).map((section) =>
      wholeOf(section, section.lastFunction ? nameOf(section.lastFunction) : sectionName(section)),
    );
  };
  const found = lines.map(find);
  // As in gold, a line that names a section outright beats a glob, wherever that stands.
  const named = new Set(
    found.flatMap((each, at) => (isGlob(lines[at]) ? [] : each)).map((each) => each.section),
  );
  const builder = new ProfileBuilder(path);
  for (const line of lines) builder.addStartup(builder.functionId(line));
  return {
    profile: builder.build(),
    outcomes: found.map((each): Outcome => {
      if (each.length === 0) return "missing";
      return each.some(({ section }) => section.isMovable) ? "exact" : "unmovable";
    }),
    definitions: found.map((each, at) =>
      each.filter(({ section }) => section.isMovable && !(isGlob(lines[at]) && named.has(section))),
    ),
  };
}
