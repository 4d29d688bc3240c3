// How each linker, with these flags, treats the code.

import type { LinkFlags } from "../linker/command-line/flags";
import { traitsOf } from "../linker/traits";
import type { Hold, Site } from "../order/program/placement/site";
import { TsreorderError } from "../support/errors";
import type { Options } from "./options";

/** An option with which the user orders the code, and which ours must not fight. */
export function rivalOption(linker: string, flags: LinkFlags): string | undefined {
  const { bareUniqueTakesCode, sortingOverrulesOrder } = traitsOf(linker);
  const files = ["section-ordering-file", "symbol-ordering-file", "call-graph-ordering-file"];
  const file = files.find((name) => flags.has(name));
  if (file) return `--${file}`;
  // Each function then gets an output section of its own.
  const takesCode = (glob: string): boolean =>
    glob ? /^(\*|\.text\.?\*)$/.test(glob) : bareUniqueTakesCode;
  if (flags.valuesOf("unique").some(takesCode)) return "--unique";
  return sortingOverrulesOrder && flags.last("sort-section") === "name"
    ? "--sort-section=name"
    : undefined;
}

function scriptsOf(flags: LinkFlags): Pick<Site, "scripts" | "veto"> {
  try {
    return { scripts: flags.scripts().map(({ script }) => script) };
  } catch (error) {
    if (!(error instanceof TsreorderError)) throw error;
    const cause = `tsreorder cannot tell what the linker script places (${error.message})`;
    return { scripts: [], veto: { cause } };
  }
}

export function siteOf(linker: string, flags: LinkFlags, options: Options): Site {
  const traits = traitsOf(linker);
  const { scripts, veto } = scriptsOf(flags);
  const rival = rivalOption(linker, flags);
  const overruled: Hold | undefined = rival
    ? { cause: `${rival} decides the order`, fix: "drop it" }
    : undefined;
  const hasOwnLayout = scripts.some(({ hasSections, inserts }) => hasSections && !inserts);
  return {
    method: traits.ordersBy === "script" ? "gather" : "sort",
    hotGoesLast: traits.hotGoesLast,
    canMoveColdCode: traits.canMoveColdCode,
    groupsByPrefix: traits.groupsByPrefix && !hasOwnLayout && !flags.has("no-text-reorder"),
    keepsPrefixesApart:
      traits.canKeepPrefixesApart && flags.keepsPrefixesApart && options.hotSegment === "no",
    ordersLargeCode: traits.ordersLargeCode || options.hotSegment !== "no",
    wantsSegments: options.splitSegment || options.hotSegment !== "no",
    scripts,
    expressions: flags.valuesOf("defsym"),
    isTextFixed: flags.fixesText,
    entry: flags.last("entry"),
    veto: overruled ?? veto,
  };
}
