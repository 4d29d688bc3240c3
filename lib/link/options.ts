// The plugin's options. docs/options.md is their reference.

import { ALGORITHM_NAMES } from "../order/layout/algorithms";
import { BLOCK_LAYOUTS, type BlockLayoutName } from "../order/layout/blocks/algorithms";
import { parsePercent } from "../order/match/coverage";
import type { HotSegment } from "../order/output/ld-script";
import { DEFAULT_LAYOUT, type LayoutOptions } from "../order/plan/options";
import { quote, TsreorderError } from "../support/errors";

export interface Options extends LayoutOptions {
  readonly enabled: boolean;
  readonly profiles: readonly string[];
  /** The program that was profiled, or its twin with symbols, for a profile of addresses. */
  readonly binary?: string;
  readonly order?: string;
  readonly dump?: string;
  readonly report?: string;
  readonly split: boolean;
  readonly blockLayout: BlockLayoutName;
  readonly splitSegment: boolean;
  readonly hotSegment: HotSegment;
  readonly hugePages: boolean;
  readonly minCoverage?: number;
  readonly strict: boolean;
  readonly verbose: boolean;
}

const DEFAULTS: Options = {
  ...DEFAULT_LAYOUT,
  enabled: true,
  profiles: [],
  split: false,
  blockLayout: "ext-tsp",
  splitSegment: false,
  hotSegment: "no",
  hugePages: false,
  strict: false,
  verbose: false,
};

/** Says what a value should have been. */
class Expected extends Error {}

function oneOf<T extends string>(value: string, choices: readonly T[]): T {
  const found = choices.find((choice) => choice === value);
  if (found) return found;
  throw new Expected(`one of ${choices.join(", ")}`);
}

function yesOrNo(value: string): boolean {
  return oneOf(value, ["yes", "no"]) === "yes";
}

function path(value: string): string {
  if (value) return value;
  throw new Expected("a path");
}

function checkFileGlob(value: string): object {
  if (/^[^/]+$/.test(value)) return {};
  throw new Expected("a glob for the output's file name, without its folder");
}

function wholeNumber(value: string): number {
  if (/^\d{1,20}$/.test(value)) return Number(value);
  throw new Expected("a whole number");
}

function percent(value: string): number {
  const parsed = parsePercent(value);
  if (parsed !== undefined) return parsed;
  throw new Expected("a percentage from 0 to 100");
}

function edgeCutoff(value: string): Options["edgeCutoff"] {
  const amount = /^[ap]\d{1,20}$/.test(value) ? Number(value.slice(1)) : Number.NaN;
  if (value[0] === "a" && amount >= 0) return { absolute: amount };
  if (value[0] === "p" && amount <= 100) return { percent: amount };
  throw new Expected("aN for a weight, or pN for 0 to 100 percent of the heaviest edge");
}

const PARSERS = new Map<string, (value: string, soFar: Options) => Partial<Options>>([
  ["profile", (value, { profiles }) => ({ profiles: [...new Set([...profiles, path(value)])] })],
  ["binary", (value) => ({ binary: path(value) })],
  ["order", (value) => ({ order: path(value) })],
  ["algorithm", (value) => ({ algorithm: oneOf(value, ALGORITHM_NAMES) })],
  ["hot_segment", (value) => ({ hotSegment: oneOf(value, ["no", "yes", "huge"]) })],
  ["huge_pages", (value) => ({ hugePages: yesOrNo(value) })],
  ["split", (value) => ({ split: yesOrNo(value) })],
  [
    "block_layout",
    (value) => ({ blockLayout: oneOf(value, Object.keys(BLOCK_LAYOUTS) as BlockLayoutName[]) }),
  ],
  ["min_coverage", (value) => ({ minCoverage: percent(value) })],
  ["strict", (value) => ({ strict: yesOrNo(value) })],
  ["report", (value) => ({ report: path(value) })],
  ["verbose", (value) => ({ verbose: yesOrNo(value) })],
  // native/common/selection.c has acted on it, or this code would not be running.
  ["only", (value) => checkFileGlob(value)],
  ["group", (value) => ({ enabled: oneOf(value, ["callgraph", "none"]) === "callgraph" })],
  ["file", (value) => ({ dump: path(value) })],
  ["split_segment", (value) => ({ splitSegment: yesOrNo(value) })],
  [
    "edge_cutoff",
    (value, soFar) => ({ edgeCutoff: { ...soFar.edgeCutoff, ...edgeCutoff(value) } }),
  ],
  ["sort_name_prefix", (value) => ({ sortNamePrefix: yesOrNo(value) })],
  ["use_maxcount", (value) => ({ useMaxCount: yesOrNo(value) })],
  ["unlikely_cutoff", (value) => ({ unlikelyCutoff: wholeNumber(value) })],
  ["unlikely_segment_cutoff", (value) => ({ unlikelyCutoff: wholeNumber(value) })],
]);

function unknownOption(text: string): TsreorderError {
  const known = [...PARSERS.keys(), "script"].map((name) => `${name}=`).join(" ");
  return new TsreorderError(
    "USAGE",
    `unknown option ${quote(text)}; the options are ${known}. ` +
      "An option for the compiler's LTO plugin must come before tsreorder's -plugin",
  );
}

function parseOne(soFar: Options, text: string): Options {
  const [, name, value] = /^([^=]*)=?(.*)$/s.exec(text) ?? [];
  const parse = PARSERS.get(name);
  if (!parse) throw unknownOption(text);
  try {
    return { ...soFar, ...parse(value, soFar) };
  } catch (error) {
    if (!(error instanceof Expected)) throw error;
    throw new TsreorderError("USAGE", `bad option ${quote(text)}; ${name}= takes ${error.message}`);
  }
}

export function parseOptions(texts: readonly string[]): Options {
  const options = texts.reduce(parseOne, DEFAULTS);
  return options.hugePages ? { ...options, hotSegment: "huge" } : options;
}
