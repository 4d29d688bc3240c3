// `npm run demo`: links clang, records it, links it again split, and compares the two by the clock.

import { spawnSync } from "node:child_process";
import { relative } from "node:path";
import { buildClang, compiling } from "./bench/clang";
import { ours } from "./bench/layouts";
import { progress, ROOT, run, TSREORDER } from "./bench/shell";
import { GOLD, link } from "./bench/workload";

const SECONDS = "25";

async function demo(): Promise<void> {
  // Small files are soon recorded, and leave time for enough rounds on a slow machine.
  const jobs = { train: compiling("small-train.cc"), measure: compiling("small-measure.cc") };
  const clang = { ...(await buildClang()), ...jobs };
  progress("clang: linking it from Debian's static libraries, with plain gold");
  const before = await link(clang, "gold", GOLD);
  const { binary: after, commands } = await ours(clang, "split", before);
  progress("clang: linking it again, with `tsreorder ldflags --split`");
  await run(commands[0]);
  progress("clang: `tsreorder compare`, on another file than the recorded one");
  const paths = [before, after].map((path) => relative(ROOT, path));
  const [node, ...args] = [...TSREORDER, "compare", ...paths, "--max-time", SECONDS];
  const options = { cwd: ROOT, stdio: "inherit" } as const;
  process.exitCode = spawnSync(node, [...args, "--", ...clang.measure], options).status ?? 1;
}

demo().catch((error: Error) => {
  console.error(`demo: ${error.message}`);
  process.exitCode = 1;
});
