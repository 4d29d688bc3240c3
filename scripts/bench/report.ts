// The benchmark's results as tables.

import { readFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { type Estimate, median } from "../../lib/tools/compare/statistics";
import type { Layout, Results, Row } from "./results";
import type { Table } from "./tables";

export const TIMES = "Time, over the unordered link's";
export const HEAD_TO_HEAD = "Head to head";

export const NAMES: Record<Layout, string> = {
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
): Table {
  const lines = rows.flatMap((row) => {
    const cells = cellsOf(row);
    return cells ? [[row.program, NAMES[row.layout], ...cells]] : [];
  });
  return { title, heading: ["Program", "Layout", ...heading], textColumns: 2, rows: lines };
}

function timeTable(rows: readonly Row[]): Table {
  const heading = ["Run time", "Start-up time", "Memory, MB", "At start-up", "File, MB"];
  return section(TIMES, heading, rows, (row) => [
    ...[row.times.run, row.times.startup].map((each) =>
      row.layout === "gold" ? "1" : interval(each),
    ),
    ...[row.runMegabytes, row.startupMegabytes, row.fileMegabytes].map(amount),
  ]);
}

function headToHead(rows: readonly Row[]): Table {
  const lines = rows.flatMap(({ program, over }) =>
    (["BOLT", "ordered"] as const).flatMap((peer) => {
      const times = over?.[peer];
      return times ? [[program, NAMES[peer], interval(times.run), interval(times.startup)]] : [];
    }),
  );
  const heading = ["Program", "Split, over", "Run time", "Start-up time"];
  return { title: HEAD_TO_HEAD, heading, textColumns: 2, rows: lines };
}

function costTable(rows: readonly Row[]): Table {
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

function missTable(rows: readonly Row[]): Table {
  const heading = ["iTLB misses", "L1i misses", "Code pages at start-up"];
  return section(
    "Why: simulated misses",
    heading,
    rows,
    ({ misses }) => misses && [misses.itlb, misses.l1i, misses.pages].map(amount),
  );
}

function figureTable(parts: ReadonlyMap<string, Results>): Table {
  const rows = [...parts].flatMap(([part, { figures }]) =>
    figures.map(({ what, value, unit }) => [
      part,
      what,
      typeof value === "number" ? `${amount(value)} ${unit}`.trim() : interval(value),
    ]),
  );
  return { title: "Other figures", heading: ["Part", "Figure", "Measured"], textColumns: 2, rows };
}

export function machine(): string {
  const system = /^PRETTY_NAME="(.*)"/m.exec(readFileSync("/etc/os-release", "utf8"))?.[1];
  const memory = Math.round(totalmem() / 2 ** 30);
  const processor = `${cpus().length} cores of ${cpus()[0].model.trim()}`;
  return `Measured on ${processor} with ${memory} GiB, under ${system} and Node ${process.versions.node}.`;
}

export function tablesOf(parts: ReadonlyMap<string, Results>): Table[] {
  const rows = [...parts.values()].flatMap((part) => part.rows);
  const byProgram = [timeTable, headToHead, costTable, missTable].map((make) => make(rows));
  return [...byProgram, figureTable(parts)];
}
