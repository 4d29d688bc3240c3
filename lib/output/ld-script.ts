// A GNU ld script that gathers sections in .text.hot, and adds to the default script by INSERT.

export type HotSegment = "no" | "yes" | "huge";

export const HOT_SECTION = ".text.hot";
export const HOT_START = "__tsreorder_hot_start";
export const HOT_END = "__tsreorder_hot_end";
export const HUGE_PAGE = 2 << 20;

/**
 * A glob that matches this text. A script has no escape for a quote, and ld splits at a colon, so
 * those and the like become wildcards; at worst that also matches a near twin.
 */
export function escapeGlob(text: string): string {
  return text.replace(/[*?[]|["\\:]|[^ -~]+/g, (found) => {
    if (/[^ -~]/.test(found)) return "*";
    return '"\\:'.includes(found) ? "?" : `[${found}]`;
  });
}

/** As a glob even where it need not be one, since ld would load a file that is named outright. */
export function filePattern(path: string, member?: string): string {
  const glob = (text: string): string => escapeGlob(text).replace(/^([^[]*?)([\w./])/, "$1[$2]");
  return member === undefined ? glob(path) : `${glob(path)}:${glob(member)}`;
}

export interface Pattern {
  /** From `filePattern`; any file when left out. */
  readonly file?: string;
  /** Globs, already escaped. */
  readonly sections: readonly string[];
}

export function formatLdScript(patterns: readonly Pattern[], hotSegment: HotSegment): string {
  const lines = new Set(
    patterns.map(({ file, sections }) => {
      const names = sections.map((glob) => `"${glob}"`).join(" ");
      return `    ${file === undefined ? "*" : `"${file}"`}(${names})`;
    }),
  );
  const mark = (symbol: string): string[] =>
    hotSegment === "no" ? [] : [`    HIDDEN(${symbol} = .);`];
  // ld starts a new segment where it finds a gap of more than a page.
  const gap = "2 * CONSTANT(MAXPAGESIZE)";
  const heading = {
    no: `${HOT_SECTION} :`,
    yes: `${HOT_SECTION} ALIGN(. + ${gap}, CONSTANT(MAXPAGESIZE)) :`,
    huge: `${HOT_SECTION} ALIGN(. + ${gap}, ${HUGE_PAGE}) : ALIGN(${HUGE_PAGE})`,
  }[hotSegment];
  return [
    "SECTIONS {",
    `  ${heading} {`,
    ...mark(HOT_START),
    ...lines,
    ...mark(HOT_END),
    "  }",
    "} INSERT AFTER .text;",
    "",
  ].join("\n");
}
