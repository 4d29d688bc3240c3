// How fast each profile format is read, and whether the time grows in step with the input.

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Recipe, recipes, writeInput } from "./importer-inputs";
import { numbersFromScript } from "./shell";

export interface ImporterResult {
  readonly format: string;
  /** On the larger input, by the wall clock. */
  readonly megabytesPerSecond: number;
  /** The time for ten times the input, over the time for the smaller. */
  readonly tenfoldRatio: number;
}

const MEGABYTE = 1e6;
const SMALL_SIZE = 5 * MEGABYTE;

async function measure(
  path: string,
  recipe: Recipe,
  size: number,
): Promise<{ bytes: number; seconds: number }> {
  const bytes = writeInput(path, recipe, size);
  const [seconds] = await numbersFromScript("time-reading.ts", [path]);
  return { bytes, seconds };
}

export async function benchImporters(): Promise<ImporterResult[]> {
  const folder = mkdtempSync(join(tmpdir(), "tsreorder-bench-"));
  try {
    const results: ImporterResult[] = [];
    for (const [format, recipe] of Object.entries(recipes(folder))) {
      const small = await measure(join(folder, "input"), recipe, SMALL_SIZE);
      const large = await measure(join(folder, "input"), recipe, 10 * SMALL_SIZE);
      results.push({
        format,
        megabytesPerSecond: large.bytes / MEGABYTE / large.seconds,
        tenfoldRatio: large.seconds / small.seconds,
      });
    }
    return results;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
