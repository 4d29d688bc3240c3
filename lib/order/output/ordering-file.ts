// Ordering files, for links that do without the plugin. They are made from a finished binary, which
// has symbols but no longer has section names, so each function is given under every alias, and
// under every prefix that a compiler may have chosen.

import { traitsOf } from "../../linker/traits";
import { movedRuns, type Plan } from "../plan/plan";
import { functionsIn, nameOf, type Section } from "../program/code";
import type { Program } from "../program/program";
import { escapeGlob, formatLdScript } from "./ld-script";
import { sectionNamesFor } from "./section-names";

export const ORDER_FORMATS = ["lld", "gold", "ld"] as const;
export type OrderFormat = (typeof ORDER_FORMATS)[number];

/** gold stops grouping these once it has an ordering file. Exact names win over globs. */
const GOLD_GROUPS = [".text.unlikely*", ".text.exit*", ".text.startup*"];
/** A linker tries each glob on each section. This many tries take it about a second. */
const MOST_TRIES = 2e7;

export interface OrderingFile {
  readonly text: string;
  /** Whether a section named .text.PREFIX.NAME is missed, unless compilers use that prefix. */
  readonly missesOddPrefixes: boolean;
}

function lines(list: readonly string[]): string {
  return [...new Set(list)].map((line) => `${line}\n`).join("");
}

export function isLineOfList(name: string): boolean {
  return /^[^#\s]([^\p{Cc}]*\S)?$/u.test(name);
}

/** lld knows both NAME@VERSION and NAME@@VERSION as NAME, and no section's name has a version. */
export function withoutVersion(symbol: string): string {
  return symbol.replace(/@.*/s, "");
}

/** Leaves out what cannot be one line of a list, and marks that only happen to have the address. */
function aliasFinder(program: Program): (section: Section) => string[] {
  const marks = program.objects.flatMap((object) => object.marks);
  const bare = new Map(marks.flatMap((mark) => (mark.kind === "bare" ? [[mark.name, mark]] : [])));
  return (section) =>
    functionsIn(section)
      .map((definition) => withoutVersion(nameOf(definition)))
      .filter((name) => (bare.get(name)?.section ?? section) === section)
      .filter((name) => isLineOfList(name));
}

/** The names that `.text.*.NAME` would match under, beside their own: `g.f` has `f`, as has `f.cold`. */
function endings(program: Program): Set<string> {
  return new Set(
    program.allNames().flatMap((name) => {
      const parts = name.split(".");
      const tails = parts.slice(1).map((_, at) => parts.slice(at + 1).join("."));
      return [...tails, ...(/\.cold(\.\d+)?$/.test(name) ? [name.replace(/\.cold.*/, "")] : [])];
    }),
  );
}

export function formatOrderingFile(
  format: OrderFormat,
  program: Program,
  plan: Plan,
): OrderingFile {
  const order = [...plan.placement.leaders, ...movedRuns(plan).flatMap(({ sections }) => sections)];
  const aliasesOf = aliasFinder(program);
  const { ordersBy } = traitsOf(format);
  if (ordersBy === "symbols")
    return { text: lines(order.flatMap(aliasesOf)), missesOddPrefixes: false };
  const missesOddPrefixes = order.length * program.sectionCount > MOST_TRIES;
  const taken = missesOddPrefixes ? undefined : endings(program);
  const globsFor = (name: string, { isLarge }: Section): string[] => {
    const mayBeSplit = program.definitionsOf(`${name}.cold`).length > 0;
    const anyPrefix = taken && !taken.has(name) ? [`.text.*.${escapeGlob(name)}`] : [];
    return [...sectionNamesFor(name, { mayBeSplit, isLarge }).map(escapeGlob), ...anyPrefix];
  };
  const globs = order
    .map((section) => aliasesOf(section).flatMap((name) => globsFor(name, section)))
    .filter((list) => list.length > 0);
  const text =
    ordersBy === "calls"
      ? lines([...GOLD_GROUPS, ...globs.flat()])
      : formatLdScript({
          leading: [],
          enclosed: [],
          free: globs.map((sections) => ({ sections })),
          hotSegment: "no",
          isMarked: true,
          home: plan.placement.home,
          region: plan.placement.region,
        });
  return { text, missesOddPrefixes };
}
