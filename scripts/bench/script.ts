// What a script of the user's own adds to a large link.

import { join } from "node:path";
import { median } from "../../lib/tools/compare/statistics";
import { buildClang } from "./clang";
import { type Effort, figure, type Results } from "./results";
import { INPUTS, progress, run } from "./shell";
import { binaryOf, GOLD, linkCommand, pluginFlags } from "./workload";

export async function benchScript({ links }: Effort): Promise<Results> {
  const clang = await buildClang();
  progress("clang: timing links with a script that lists every section");
  const [plain, listing] = [GOLD, pluginFlags([`script=${join(INPUTS, "list-sections.ts")}`])].map(
    (flags) => linkCommand(clang, binaryOf(clang, "scratch"), flags),
  );
  const extras: number[] = [];
  do extras.push((await run(listing)).seconds - (await run(plain)).seconds);
  while (extras.length < links);
  const what = "A script that lists all of clang's sections: extra link time";
  return { rows: [], figures: [figure(what, median(extras), "s")] };
}
