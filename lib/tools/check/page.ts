// The page that `check --html` writes. Its data is gzipped JSON in base64: a tenth of the size, and
// no name in it can be taken for markup. page-script.ts draws it.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import type { WeightKind } from "../../order/match/coverage";
import { functionsIn, nameOf } from "../../order/program/code";
import { addressOf } from "../../order/program/linked";
import { demangle } from "../../order/program/names";
import { type Comparison, comparisonTable, describeComparison } from "../compare/result";
import { type Measurement, PAGE_SIZE } from "./measure";
import type { Summary } from "./summary";

/** Functions by address, as parallel lists. */
export interface MapData {
  readonly title: string;
  /** Indexes into `PageData.names`. */
  readonly names: number[];
  readonly addresses: number[];
  readonly sizes: number[];
  /** The part of the profile's weight; -1 for a function that never ran. */
  readonly heats: number[];
}

export interface PageData {
  readonly summary: Summary;
  readonly pageSize: number;
  /** From cool to hot. */
  readonly palette: string[];
  readonly names: string[];
  /** The baseline, if there is one, and then the binary. */
  readonly maps: MapData[];
  readonly misses: string[][];
  /** What the heats measure. */
  readonly weight: { readonly title: string; readonly meaning: string };
  /** What `compare` found. */
  readonly timing?: { readonly verdict: string; readonly table: string[][] };
}

const WEIGHTS: Record<WeightKind, PageData["weight"]> = {
  time: { title: "Time", meaning: "Heat is the share of the profile's time." },
  calls: { title: "Calls", meaning: "Heat is the share of the calls; this profile has no times." },
  presence: {
    title: "Presence",
    meaning: "Heat is how often code is in the working set; this profile has no times.",
  },
};

const PALETTE_STEPS = 32;

const STYLE = `
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2330; max-width: 1180px; margin: 24px auto; padding: 0 16px }
h1 { font-size: 22px; margin: 0 0 8px } h2 { font-size: 16px; margin: 20px 0 6px; overflow-wrap: anywhere }
p { margin: 4px 0 } .note { color: #5b6575; font-size: 13px }
table { border-collapse: collapse; margin: 10px 0 } th { color: #5b6575; font-weight: 600 }
th, td { padding: 3px 12px; border-bottom: 1px solid #e4e7ec; text-align: right; white-space: nowrap }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
#functions, #misses { width: 100% }
#functions td:first-child, #misses td:first-child, #tip div { font: 13px ui-monospace, monospace; overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
#functions td:first-child, #misses td:first-child { max-width: 0; width: 100% }
#maps { display: flex; gap: 24px } #maps > div { flex: 1; min-width: 0 }
canvas { width: 100%; image-rendering: pixelated; cursor: crosshair }
#ramp { display: inline-block; width: 140px; height: 10px; margin: 0 6px }
#tip { position: fixed; width: 560px; max-width: 90vw; padding: 8px 10px; border-radius: 6px; background: #1c2330; color: #fff; pointer-events: none }
input { font: inherit; width: 100%; box-sizing: border-box; padding: 6px 8px }`;

const BODY = `
<h1>Code layout</h1>
<p id="coverage"></p><p id="verdict"></p><p id="expectation"></p>
<h2 id="timing"></h2><table id="times"></table>
<table id="figures"></table>
<p class="note" id="caveat"></p>
<div id="maps"></div>
<p class="note">Each square is a page of code, in address order. Grey never ran; cooler<span id="ramp"></span>hotter. Point at one to see its functions. <span id="weight"></span></p>
<h2>Functions</h2>
<input id="search" type="search" placeholder="Search by name" aria-label="Search by name">
<p class="note" id="found"></p>
<table id="functions"></table>
<h2 id="misses-title">In the profile, but not ordered</h2>
<table id="misses"></table>
<div id="tip" hidden></div>`;

export async function formatPage(
  summary: Summary,
  measurements: readonly Measurement[],
  comparison?: Comparison,
): Promise<string> {
  const { interpolateYlOrRd } = await import("d3-scale-chromatic");
  // A function is the same in both binaries if its name and its file are.
  const ids = new Map<string, number>();
  const names: string[] = [];
  const maps = measurements.map(
    ({ binary, heat }): MapData => ({
      title: binary.path,
      names: binary.functions.map((section) => {
        const aliases = functionsIn(section);
        const [symbol] = aliases.map(nameOf).sort();
        const key = `${symbol}\0${aliases[0].file}`;
        if (!ids.has(key)) ids.set(key, names.push(demangle(symbol)) - 1);
        return ids.get(key) as number;
      }),
      addresses: binary.functions.map(addressOf),
      sizes: binary.functions.map(({ size }) => size),
      heats: binary.functions.map((section) => Number((heat.get(section) ?? -1).toPrecision(3))),
    }),
  );
  const data: PageData = {
    summary,
    pageSize: PAGE_SIZE,
    // The palest yellows would be lost against the grey.
    palette: Array.from({ length: PALETTE_STEPS }, (_, step) =>
      interpolateYlOrRd(0.25 + (0.75 * step) / (PALETTE_STEPS - 1)),
    ),
    names,
    maps,
    weight: WEIGHTS[measurements[0].weightKind],
    timing: comparison && {
      verdict: describeComparison(comparison),
      table: comparisonTable(comparison),
    },
    misses: (measurements.at(-1)?.coverage.misses ?? []).map(({ name, percent, explanation }) => [
      demangle(name),
      `${percent.toFixed(2)}%`,
      explanation,
    ]),
  };
  const script = readFileSync(join(__dirname, "page-script.js"), "utf8");
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Code layout</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
${BODY}
<script id="data" type="text/plain">${gzipSync(JSON.stringify(data)).toString("base64")}</script>
<script type="module">const exports = {};\n${script}</script>
</html>
`;
}
