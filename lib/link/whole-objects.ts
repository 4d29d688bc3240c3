// Code that was compiled without -ffunction-sections can only move an object at a time.

import { basename } from "node:path";
import type { Plan } from "../order/plan/plan";
import { type CodeObject, functionsIn, type Section } from "../order/program/code";
import { sum } from "../support/collections";

/** Sections that hold several functions are worth a warning from this part of the hot bytes up. */
const NOTICEABLE_SHARE = 0.05;
/** From this part up, moving them is no ordering, and the link leaves no marks that say so. */
const HOPELESS_SHARE = 0.9;
const NAMED_IN_WARNING = 3;
/** The toolchain's own, which users cannot compile again. */
const TOOLCHAIN_OBJECT =
  /^(\w*crt\w*\.o|lib(c|m|gcc|stdc\+\+|clang_rt)\b[^(]*\.a\(.*|lib(c_nonshared|gcc_eh)\.a\(.*)$/;

export interface WholeObjects {
  readonly warning?: string;
  readonly isNearlyAll: boolean;
}

export function isToolchains({ object }: Section): boolean {
  return TOOLCHAIN_OBJECT.test(basename(object.name));
}

/** Some targets give a constructor two entry points within its own COMDAT. */
function holdsSeveral(section: Section): boolean {
  if (section.isComdat || !section.lastFunction?.previousInSection) return false;
  const typed = functionsIn(section).filter(({ isTyped }) => isTyped);
  return new Set(typed.map(({ offset }) => offset)).size > 1;
}

export function findWholeObjects({ nodes }: Plan): WholeObjects {
  const hot = nodes.list.map(({ sections }) => sections[0]);
  const bytes = new Map<CodeObject, number>();
  for (const { object, size } of hot.filter((each) => holdsSeveral(each) && !isToolchains(each))) {
    bytes.set(object, (bytes.get(object) ?? 0) + size);
  }
  const whole = sum([...bytes.values()]);
  if (whole <= NOTICEABLE_SHARE * sum(nodes.list.map(({ size }) => size))) {
    return { isNearlyAll: false };
  }
  const costliest = [...bytes].sort(([, a], [, b]) => b - a);
  const named = costliest
    .slice(0, NAMED_IN_WARNING)
    .map(([{ name }, size]) => `${name} (${size} bytes)`);
  const more =
    costliest.length > named.length ? ` and ${costliest.length - named.length} more` : "";
  // gcc puts `main` in a section of its own whatever the flags.
  const own = hot.filter((each) => !isToolchains(each) && each.prefix !== "startup");
  return {
    warning:
      `the code of ${named.join(", ")}${more} can only move whole; ` +
      "compile with -ffunction-sections, and under LTO link with it too",
    isNearlyAll: whole >= HOPELESS_SHARE * sum(own.map(({ size }) => size)),
  };
}
