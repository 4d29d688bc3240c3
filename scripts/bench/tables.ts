// Markdown tables under headings: writing them, reading them back, and renewing some of their rows.

export type Cells = readonly string[];

export interface Table {
  readonly title: string;
  readonly heading: Cells;
  /** So many columns are set left, and the rest right. */
  readonly textColumns: number;
  /** The first cell says which program or part a row came from. */
  readonly rows: readonly Cells[];
}

export function gridOf({ heading, textColumns, rows }: Omit<Table, "title">): string {
  const widths = heading.map((name, i) =>
    Math.max(3, name.length, ...rows.map((row) => row[i].length)),
  );
  const rule = widths.map((width, i) => "-".repeat(width - 1) + (i < textColumns ? "-" : ":"));
  const pad = (cell: string, i: number): string =>
    i < textColumns ? cell.padEnd(widths[i]) : cell.padStart(widths[i]);
  return [heading, rule, ...rows].map((row) => `| ${row.map(pad).join(" | ")} |`).join("\n");
}

/** Leaves out the empty ones. */
export function writeTables(tables: readonly Table[]): string {
  return tables
    .filter(({ rows }) => rows.length > 0)
    .map((table) => `### ${table.title}\n\n${gridOf(table)}`)
    .join("\n\n");
}

export function readTables(text: string): Table[] {
  return Array.from(text.matchAll(/^### (.*)\n\n((?:\|.*\n?)+)/gm), ([, title, grid]) => {
    const [heading, rule, ...rows] = grid
      .trimEnd()
      .split("\n")
      .map((line) => line.slice(1, -1).split("|"))
      .map((cells) => cells.map((cell) => cell.trim()));
    return { title, heading, textColumns: rule.filter((cell) => cell.endsWith("-")).length, rows };
  });
}

/** The fresh tables, with the old rows of every program or part that has no fresh row anywhere. */
export function renewed(old: readonly Table[], fresh: readonly Table[]): Table[] {
  const measured = new Set(fresh.flatMap(({ rows }) => rows.map(([source]) => source)));
  return fresh.map((table) => {
    const before = old.find(({ title }) => title === table.title)?.rows ?? [];
    const sources = new Set([...before, ...table.rows].map(([source]) => source));
    const rows = [...sources].flatMap((source) =>
      (measured.has(source) ? table.rows : before).filter(([own]) => own === source),
    );
    return { ...table, rows };
  });
}
