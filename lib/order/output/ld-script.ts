// A GNU ld script that gathers sections in .text.hot, and adds to the default script by INSERT.

import { boundsOf } from "../program/stretches";

export type HotSegment = "no" | "yes" | "huge";

export const HOT_SECTION = ".text.hot";
export const HUGE_PAGE = 2 << 20;

/**
 * A script has no escape for a quote, and ld splits a file's pattern at a colon. So each of those is
 * written as "no other character".
 */
const ESCAPES: Record<string, string | undefined> = {
  '"': "[!\x01-!#-\x7f\x80-\u{10ffff}]",
  ":": "[!\x01-9;-\x7f\x80-\u{10ffff}]",
  "\\": "[\\\\]",
};

/** A glob that matches this text and no other. */
export function escapeGlob(text: string): string {
  return text.replace(/[*?["\\]/g, (found) => ESCAPES[found] ?? `[${found}]`);
}

/** As a glob even where it need not be one, since ld would load a file that is named outright. */
export function filePattern(path: string, member?: string): string {
  const glob = (text: string): string =>
    escapeGlob(text)
      .replace(/^([^[]*?)([\w./])/, "$1[$2]")
      .replaceAll(":", ESCAPES[":"] ?? "");
  return member === undefined ? glob(path) : `${glob(path)}:${glob(member)}`;
}

export interface Pattern {
  /** From `filePattern`; any file when left out. */
  readonly file?: string;
  /** Globs, already escaped. */
  readonly sections: readonly string[];
}

export interface Gathering {
  /** The start of a marked range, up to its hot code. */
  readonly leading: readonly Pattern[];
  /** The rest of the marked ranges, which never go to a segment of their own. */
  readonly enclosed: readonly Pattern[];
  readonly free: readonly Pattern[];
  readonly hotSegment: HotSegment;
  /** Whether to leave the symbols that say where the ordered code is. */
  readonly isMarked: boolean;
  /** Whether the hot segment gets only its symbols, as code may not leave .text. */
  readonly isFenced?: boolean;
  /** The output section of ordinary code, if that is not .text, and its memory region. */
  readonly home?: string;
  readonly region?: string;
}

function ruleLines(patterns: readonly Pattern[]): string[] {
  const lines = patterns.map(({ file, sections }) => {
    const names = sections.map((glob) => `"${glob}"`).join(" ");
    return `${file === undefined ? "*" : `"${file}"`}(${names})`;
  });
  return [...new Set(lines)];
}

function between(stretch: string, lines: readonly string[]): string[] {
  const { start, end } = boundsOf(stretch);
  return [`HIDDEN(${start} = .);`, ...lines, `HIDDEN(${end} = .);`];
}

export function formatLdScript(gathering: Gathering): string {
  const { leading, enclosed, free, hotSegment, isMarked, region } = gathering;
  const output = (heading: string, lines: readonly string[]): string[] => [
    `  ${heading} {`,
    ...lines.map((line) => `    ${line}`),
    region === undefined ? "  }" : `  } > "${region}"`,
  ];
  const ordered = (name: string, patterns: readonly Pattern[]): string[] =>
    output(`${name} :`, [
      ...ruleLines(leading),
      ...(isMarked ? between("ordered", ruleLines(patterns)) : ruleLines(patterns)),
    ]);
  // ld starts a new segment where it finds a gap of more than a page.
  const gap = "2 * CONSTANT(MAXPAGESIZE)";
  const segment =
    hotSegment === "huge"
      ? `${HOT_SECTION} ALIGN(. + ${gap}, ${HUGE_PAGE}) : ALIGN(${HUGE_PAGE})`
      : `${HOT_SECTION} ALIGN(. + ${gap}, CONSTANT(MAXPAGESIZE)) :`;
  // Only a whole huge page can be mapped as one.
  const padding = hotSegment === "huge" ? [`. = ALIGN(${HUGE_PAGE});`] : [];
  const sections =
    hotSegment === "no"
      ? ordered(HOT_SECTION, [...enclosed, ...free])
      : [
          ...(enclosed.length > 0 ? ordered(".text.ordered", enclosed) : []),
          ...output(gathering.isFenced ? `${HOT_SECTION} :` : segment, [
            ...between("hot", ruleLines(free)),
            ...padding,
          ]),
        ];
  return ["SECTIONS {", ...sections, `} INSERT AFTER ${gathering.home ?? ".text"};`, ""].join("\n");
}
