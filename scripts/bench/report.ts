// The benchmark's results as Markdown, for the terminal and for docs/performance.md.

import { readFileSync, writeFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { join } from "node:path";
import { isMet, type Results, type Row, type Target } from "./results";
import { ROOT } from "./shell";

export const DOCUMENT = join(ROOT, "docs", "performance.md");
const BEGIN = "<!-- npm run bench -- --write fills in from here -->";
const END = "<!-- to here -->";

/** The first row is the heading. The first `textColumns` columns are set left, the others right. */
export function table(rows: readonly (readonly string[])[], textColumns: number): string {
  const widths = rows[0].map((_, i) => Math.max(3, ...rows.map((row) => row[i].length)));
  const rule = widths.map((width, i) => "-".repeat(width - 1) + (i < textColumns ? "-" : ":"));
  const pad = (cell: string, i: number): string =>
    i < textColumns ? cell.padEnd(widths[i]) : cell.padStart(widths[i]);
  return [rows[0], rule, ...rows.slice(1)]
    .map((row) => `| ${row.map(pad).join(" | ")} |`)
    .join("\n");
}

export function whole(count: number): string {
  return Math.round(count).toLocaleString("en-US");
}

function rowCells(row: Row): string[] {
  return [
    row.program,
    `${row.by} ${row.algorithm}`,
    row.profile,
    whole(row.itlb),
    whole(row.l1i),
    whole(row.pages),
    row.runTime.toFixed(3),
    `${row.linkSeconds.toFixed(2)} s (${row.linkTime.toFixed(2)})`,
    `${whole(row.linkMegabytes)} MB`,
  ];
}

function targetCells(target: Target): string[] {
  const { what, measured, bound, limit, unit } = target;
  const figure = measured >= 20 ? whole(measured) : measured.toFixed(measured < 2 ? 3 : 1);
  const [value, goal] = [figure, `${bound} ${limit}`].map((text) => `${text} ${unit}`.trim());
  return [what, value, goal, isMet(target) ? "met" : "missed"];
}

function machine(): string {
  const system = /^PRETTY_NAME="(.*)"/m.exec(readFileSync("/etc/os-release", "utf8"))?.[1];
  const memory = Math.round(totalmem() / 2 ** 30);
  const processor = `${cpus().length} cores of ${cpus()[0].model.trim()}`;
  return `Measured on ${processor} with ${memory} GiB, under ${system} and Node ${process.versions.node}.`;
}

export function report(parts: readonly Results[]): string {
  const rows = parts.flatMap((part) => part.rows).map(rowCells);
  const targets = parts.flatMap((part) => part.targets).map(targetCells);
  const figures = [
    "iTLB misses",
    "L1i misses",
    "Start-up pages",
    "Run time",
    "Link time",
    "Link memory",
  ];
  return [
    machine(),
    ...(rows.length ? [table([["Program", "Layout", "Profile", ...figures], ...rows], 3)] : []),
    table([["Figure", "Measured", "Target", "Result"], ...targets], 1),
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
