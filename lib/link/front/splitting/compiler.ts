// V8 optimises hot code on spare cores, anew for each thread. When the pool leaves no core spare, that
// takes a quarter of the processor time of a split link of clang. With less inlining it takes half as
// much, and the link needs 8% less in all.

const MEASURED_V8 = "11.";
const LESS_OPTIMISATION = [
  "--max-inlined-bytecode-size=100",
  "--max-inlined-bytecode-size-cumulative=150",
  "--no-turbo-loop-peeling",
];

/** For all threads. Other versions of V8 are left alone: they have other tiers, and may lack a flag. */
export function spareTheCompiler(): void {
  if (!process.versions.v8.startsWith(MEASURED_V8)) return;
  const { setFlagsFromString } = require("node:v8") as typeof import("node:v8");
  for (const flag of LESS_OPTIMISATION) setFlagsFromString(flag);
}
