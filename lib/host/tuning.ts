// The built-in plugin runs for about a second, and V8 would spend half as much again on optimising
// it, on a processor that the linker wants. These settings make that work smaller and earlier.
// The code that results is up to a quarter slower, which shows only on the very largest profiles.

import { setFlagsFromString } from "node:v8";

const SMALLER_JOBS = [
  "--max-inlined-bytecode-size=100",
  "--max-inlined-bytecode-size-cumulative=300",
  "--no-turbo-loop-peeling",
];

/** By Node's major version: V8 complains of a flag that it does not know. Later ones have a quick compiler. */
const FLAGS: Readonly<Record<number, readonly string[] | undefined>> = {
  18: [...SMALLER_JOBS, "--interrupt-budget=50000"],
  20: SMALLER_JOBS,
};

/** Call it once everything is loaded, since new flags void the code cache of Node's own modules. */
export function tuneForShortRun(): void {
  for (const flag of FLAGS[Number.parseInt(process.versions.node, 10)] ?? []) {
    setFlagsFromString(flag);
  }
}
