// How the algorithms bear a program far larger than any in the table.

import { ALGORITHM_NAMES } from "../../lib/layout/algorithms";
import { atMost, type Results, type Target } from "./results";
import { numbersFromScript, progress } from "./shell";

const NODES = 1_000_000;

function layOut(algorithm: string, nodes: number): Promise<number[]> {
  return numbersFromScript("large-graph.ts", [algorithm, String(nodes)]);
}

export async function benchScale(): Promise<Results> {
  const targets: Target[] = [];
  for (const algorithm of ALGORITHM_NAMES.filter((name) => name !== "auto")) {
    progress(`laying out a million functions with ${algorithm}`);
    const [tenth] = await layOut(algorithm, NODES / 10);
    const [seconds, megabytes] = await layOut(algorithm, NODES);
    const what = `A million functions, ${algorithm}`;
    targets.push(
      atMost(`${what}: time`, seconds, 30, "s"),
      atMost(`${what}: memory`, megabytes, 2000, "MB"),
      atMost(`${what}: time, over a tenth of the graph`, seconds / tenth, 15),
    );
  }
  return { rows: [], targets };
}
