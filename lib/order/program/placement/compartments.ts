// A linker that sorts sections does so within each output section, and within each rule of a script.
// Ordered code may so be in several compartments, and each needs its own pair of marks.

import type { Program } from "../program";
import { ORDINARY, ScriptRules } from "./script-rules";
import type { Site } from "./site";

export { ORDINARY };
export const LARGE = ".ltext.tsreorder";

const PREFIXED = ["hot", "startup", "unlikely", "exit"].map((each) => `.text.${each}.tsreorder`);

/** For each compartment, the name of a section that would go there. */
export function compartmentsOf({ objects }: Program, site: Site): string[] {
  const hasLarge =
    site.ordersLargeCode && objects.some(({ sections }) => sections.some(({ isLarge }) => isLarge));
  const large = hasLarge ? [LARGE] : [];
  const rules = new ScriptRules(site);
  if (!rules.replacesDefault) {
    return [ORDINARY, ...(site.keepsPrefixesApart ? PREFIXED : []), ...large];
  }
  const names = [ORDINARY, ...PREFIXED, ".text", ...large];
  const found = names.map((name) => rules.generalRuleFor(name));
  return names.filter((_, at) => found[at] && found.indexOf(found[at]) === at);
}
