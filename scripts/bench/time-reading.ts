// Reads a profile with the built package, in a process of its own, and prints the seconds it took.
//
//   tsx time-reading.ts PROFILE

const { readProfile } =
  require("../../dist/profile/read") as typeof import("../../lib/profile/read");

/** The fastest of these is kept, since noise only ever adds time. */
const RUNS = 3;

async function main(path: string): Promise<void> {
  let seconds = Number.POSITIVE_INFINITY;
  for (let run = 0; run < RUNS; run++) {
    const start = performance.now();
    await readProfile(path);
    seconds = Math.min(seconds, (performance.now() - start) / 1000);
  }
  console.log(seconds);
}

void main(process.argv[2]);
