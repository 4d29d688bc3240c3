// Puts figures in docs/performance.md, and makes the README's table from that page's.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { HEAD_TO_HEAD, machine, NAMES, TIMES } from "./report";
import { ROOT } from "./shell";
import { type Cells, gridOf, readTables, renewed, type Table, writeTables } from "./tables";

const PAGE = join(ROOT, "docs", "performance.md");
const README = join(ROOT, "README.md");
const BEGIN = "<!-- npm run bench -- --write fills in from here -->";
const END = "<!-- to here -->";

/** The text before the figures, the figures, and the text after them. */
function partsOf(path: string): [string, string, string] {
  const text = readFileSync(path, "utf8");
  const [begin, end] = [text.indexOf(BEGIN), text.indexOf(END)];
  if (begin < 0 || end < begin) throw new Error(`${path} lacks the lines ${BEGIN} and ${END}`);
  const inside = begin + BEGIN.length;
  return [text.slice(0, inside), text.slice(inside, end).trim(), text.slice(end)];
}

function fill(path: string, figures: string): void {
  const [before, , after] = partsOf(path);
  writeFileSync(path, [before, figures, after].join("\n\n"));
}

/** What the two files say now. */
export function published(): { page: string; readme: string } {
  return { page: partsOf(PAGE)[1], readme: partsOf(README)[1] };
}

export function headlineOf(tables: readonly Table[]): string {
  const rowsOf = (title: string, layout: string): Cells[] =>
    tables.find((table) => table.title === title)?.rows.filter((row) => row[1] === layout) ?? [];
  const rows = rowsOf(TIMES, NAMES.split).map(([program, , run, startup]) => {
    const overBolt = rowsOf(HEAD_TO_HEAD, NAMES.BOLT).find(([own]) => own === program);
    return [program, run, startup, ...(overBolt?.slice(2) ?? ["BOLT fails", "BOLT fails"])];
  });
  const heading = ["unordered", "BOLT"].flatMap((peer) => [
    `Run time, over ${peer}`,
    `Start-up, over ${peer}`,
  ]);
  return gridOf({ heading: ["Program", ...heading], textColumns: 1, rows });
}

/** The page names one machine for all its rows. */
export function isPublishedMachine(): boolean {
  return published().page.startsWith(machine());
}

export function publish(fresh: readonly Table[]): void {
  const tables = renewed(readTables(published().page), fresh);
  fill(PAGE, `${machine()}\n\n${writeTables(tables)}`);
  fill(README, headlineOf(tables));
}
