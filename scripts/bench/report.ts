// The benchmark's results as Markdown, for the terminal and for docs/performance.md.

import { readFileSync, writeFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { join } from "node:path";
import { type Estimate, median } from "../../lib/compare/statistics";
import type { Figure, Layout, Results, Row } from "./results";
import { ROOT } from "./shell";

export const DOCUMENT = join(ROOT, "docs", "performance.md");
const BEGIN = "<!-- npm run bench -- --write fills in from here -->";
const END = "<!-- to here -->";

/** The first row is the heading. The first `textColumns` columns are set left, the others right. */
function table(rows: readonly (readonly string[])[], textColumns: number): string {
  const widths = rows[0].map((_, i) => Math.max(3, ...rows.map((row) => row[i].length)));
  const rule = widths.map((width, i) => "-".repeat(width - 1) + (i < textColumns ? "-" : ":"));
  const pad = (cell: string, i: number): string =>
    i < textColumns ? cell.padEnd(widths[i]) : cell.padStart(widths[i]);
  return [rows[0], rule, ...rows.slice(1)]
    .map((row) => `| ${row.map(pad).join(" | ")} |`)
    .join("\n");
}

const NAMES: Record<Layout, string> = {
  gold: "gold, unordered",
  lld: "lld's cdsort",
  BOLT: "BOLT",
  ordered: "tsreorder, ordered",
  split: "tsreorder, split",
};

function amount(value: number): string {
  return value >= 100 ? Math.round(value).toLocaleString("en-US") : value.toPrecision(3);
}

function interval({ ratio, low, high }: Estimate): string {
  return `${ratio.toFixed(3)} (${low.toFixed(3)} to ${high.toFixed(3)})`;
}

/** A table of the rows for which `cellsOf` gives anything. */
function section(
  title: string,
  heading: string[],
  rows: readonly Row[],
  cellsOf: (row: Row) => string[] | undefined,
): string[] {
  const lines = rows.flatMap((row) => {
    const cells = cellsOf(row);
    return cells ? [[row.program, NAMES[row.layout], ...cells]] : [];
  });
  return lines.length > 0
    ? [`### ${title}`, table([["Program", "Layout", ...heading], ...lines], 2)]
    : [];
}

function timeTable(rows: readonly Row[]): string[] {
  const heading = ["Run time", "Start-up time", "Memory, MB", "At start-up", "File, MB"];
  return section("Time, over the unordered link's", heading, rows, (row) => [
    ...[row.times.run, row.times.startup].map((each) =>
      row.layout === "gold" ? "1" : interval(each),
    ),
    ...[row.runMegabytes, row.startupMegabytes, row.fileMegabytes].map(amount),
  ]);
}

function headToHead(rows: readonly Row[]): string[] {
  const lines = (["BOLT", "ordered"] as const).flatMap((peer) =>
    rows.flatMap(({ program, over }) => {
      const times = over?.[peer];
      return times ? [[program, NAMES[peer], interval(times.run), interval(times.startup)]] : [];
    }),
  );
  const heading = ["Program", "Split, over", "Run time", "Start-up time"];
  return lines.length > 0 ? ["### Head to head", table([heading, ...lines], 2)] : [];
}

function costTable(rows: readonly Row[]): string[] {
  const heading = ["Profiling, s", "Linking, s", "Link memory, MB"];
  return section(
    "What it costs",
    heading,
    rows,
    ({ profileSeconds, linkSeconds, linkMegabytes }) => {
      const range = [Math.min(...linkSeconds), Math.max(...linkSeconds)].map(amount).join(" to ");
      return [
        profileSeconds === undefined ? "" : amount(profileSeconds),
        amount(median(linkSeconds)) + (linkSeconds.length > 1 ? ` (${range})` : ""),
        amount(linkMegabytes),
      ];
    },
  );
}

function missTable(rows: readonly Row[]): string[] {
  const heading = ["iTLB misses", "L1i misses", "Code pages at start-up"];
  return section(
    "Why: simulated misses",
    heading,
    rows,
    ({ misses }) => misses && [misses.itlb, misses.l1i, misses.pages].map(amount),
  );
}

function figureTable(figures: readonly Figure[]): string[] {
  const lines = figures.map(({ what, value, unit }) => [
    what,
    typeof value === "number" ? `${amount(value)} ${unit}`.trim() : interval(value),
  ]);
  return ["### Other figures", table([["Figure", "Measured"], ...lines], 1)];
}

function machine(): string {
  const system = /^PRETTY_NAME="(.*)"/m.exec(readFileSync("/etc/os-release", "utf8"))?.[1];
  const memory = Math.round(totalmem() / 2 ** 30);
  const processor = `${cpus().length} cores of ${cpus()[0].model.trim()}`;
  return `Measured on ${processor} with ${memory} GiB, under ${system} and Node ${process.versions.node}.`;
}

export function report(parts: readonly Results[]): string {
  const rows = parts.flatMap((part) => part.rows);
  return [
    machine(),
    ...[timeTable, headToHead, costTable, missTable].flatMap((make) => make(rows)),
    ...figureTable(parts.flatMap((part) => part.figures)),
  ].join("\n\n");
}

export function writeDocument(parts: readonly Results[]): void {
  const text = readFileSync(DOCUMENT, "utf8");
  const [begin, end] = [text.indexOf(BEGIN), text.indexOf(END)];
  if (begin < 0 || end < begin) throw new Error(`${DOCUMENT} lacks the lines ${BEGIN} and ${END}`);
  writeFileSync(
    DOCUMENT,
    `${text.slice(0, begin)}${BEGIN}\n\n${report(parts)}\n\n${text.slice(end)}`,
  );
}
