// Reads a profile with the built package, in a process of its own, and prints the seconds it took.
//
//   tsx time-reading.ts PROFILE

import { median } from "../../lib/tools/compare/statistics";

const { readProfile } =
  require("../../dist/profile/read") as typeof import("../../lib/profile/read");

const RUNS = 3;

async function main(path: string): Promise<void> {
  const seconds: number[] = [];
  while (seconds.length < RUNS) {
    const start = performance.now();
    await readProfile(path);
    seconds.push((performance.now() - start) / 1000);
  }
  console.log(median(seconds));
}

void main(process.argv[2]);
