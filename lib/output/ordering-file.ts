// Ordering files, for links that do without the plugin. They are made from a finished binary, which
// has symbols but no longer has section names, so each function is given under every alias, and
// under every prefix that a compiler may have chosen.

import { functionsIn, nameOf, type Section } from "../program/code";
import type { Program } from "../program/program";
import { escapeGlob, formatLdScript } from "./ld-script";
import { sectionNamesFor } from "./section-names";

export const ORDER_FORMATS = ["lld", "gold", "ld"] as const;
export type OrderFormat = (typeof ORDER_FORMATS)[number];

/** gold stops grouping these once it has an ordering file. Exact names win over globs. */
const GOLD_GROUPS = [".text.unlikely*", ".text.exit*", ".text.startup*"];

/** Leaves out what cannot be one line of a list. */
function aliasesOf(section: Section): string[] {
  return functionsIn(section)
    .map((definition) => nameOf(definition).replace(/@.*/s, ""))
    .filter((name) => /^[^#\s]([^\p{Cc}]*\S)?$/u.test(name));
}

function lines(list: readonly string[]): string {
  return [...new Set(list)].map((line) => `${line}\n`).join("");
}

export function formatOrderingFile(
  format: OrderFormat,
  program: Program,
  order: readonly Section[],
): string {
  if (format === "lld") return lines(order.flatMap(aliasesOf));
  const isSplit = (name: string): boolean => program.definitionsOf(`${name}.cold`).length > 0;
  const globs = order
    .map((section) => aliasesOf(section).flatMap((name) => sectionNamesFor(name, isSplit(name))))
    .filter((names) => names.length > 0)
    .map((names) => names.map(escapeGlob));
  if (format === "gold") return lines([...GOLD_GROUPS, ...globs.flat()]);
  return formatLdScript(
    globs.map((sections) => ({ sections })),
    "no",
  );
}
