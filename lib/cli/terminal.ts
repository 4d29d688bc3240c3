// Progress and colour, both only on a terminal.

import { createColors } from "picocolors";
import { printable } from "../support/errors";

function isTerminal(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY === true && process.env.TERM !== "dumb";
}

/** For text on standard output. */
export const colors: ReturnType<typeof createColors> = createColors(
  isTerminal(process.stdout) && !process.env.NO_COLOR,
);

/** Shows `label` while `work` runs, followed by whatever it last passed to `update`. */
export async function withProgress<T>(
  label: string,
  work: (update: (detail: string) => void) => Promise<T> | T,
): Promise<T> {
  if (!isTerminal(process.stderr)) return work(() => {});
  const { default: ora } = await import("ora");
  const color = process.env.NO_COLOR ? false : "cyan";
  const spinner = ora({ text: label, color, discardStdin: false, hideCursor: false }).start();
  let drawn = 0;
  const update = (detail: string): void => {
    spinner.text = `${label}: ${printable(detail)}`;
    // Work that never yields would keep the spinner's own timer from drawing.
    if (Date.now() - drawn < spinner.interval) return;
    drawn = Date.now();
    spinner.render();
  };
  try {
    return await work(update);
  } finally {
    spinner.stop();
  }
}

export function warn(message: string): void {
  process.stderr.write(`tsreorder: warning: ${printable(message)}\n`);
}

/** The first row is the heading, and the first column names the rows. */
export function formatTable(table: readonly (readonly string[])[]): string {
  const [head, ...rows] = table.map((row) => row.map(printable));
  // Loaded late, since most commands print no table.
  const Table = require("cli-table3") as typeof import("cli-table3");
  const grid = new Table({
    head,
    colAligns: head.map((_, column) => (column === 0 ? "left" : "right")),
    style: { head: [], border: [], compact: true },
  });
  grid.push(...rows);
  return grid.toString();
}
