// Writes call-graph sections as assembly. Each holds NUL-terminated strings: the function, its
// weights, then a callee and a count for each call. The "e" flag keeps them out of the linked file.
// They join no COMDAT group, so that the counts of every copy of a function reach the plugin.

import type { FunctionCounts } from "./block-counts";

const LARGEST_COUNT = 2n ** 64n - 1n;

/** A string as the assembler reads it, from Latin-1 text. */
function literal(text: string): string {
  const escaped = text.replace(
    /[^\w .$]/g,
    (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, "0")}`,
  );
  return `"${escaped}"`;
}

function section({ name, entries, hottest, coldHottest, calls }: FunctionCounts): string {
  const strings = [`Function ${name}`, `Weight ${entries} ${hottest}`];
  if (coldHottest !== undefined) strings.push(`ColdWeight ${coldHottest}`);
  for (const [callee, count] of calls) {
    strings.push(callee, String(count < LARGEST_COUNT ? count : LARGEST_COUNT));
  }
  const header = `\t.section ${literal(`.gnu.callgraph.text.${name}`)},"e",%progbits\n`;
  return header + strings.map((text) => `\t.asciz ${literal(text)}\n`).join("");
}

/** Assembly to put after the compiler's own; "" when there are no functions. */
export function callGraphSections(functions: readonly FunctionCounts[]): string {
  return functions.length === 0 ? "" : `\n${functions.map(section).join("")}`;
}
