// How the algorithms bear a program far larger than any in the table.

import { ALGORITHM_NAMES } from "../../lib/order/layout/algorithms";
import { type Figure, figure, type Results } from "./results";
import { numbersFromScript, progress } from "./shell";
import { splitScale } from "./split-scale";

const NODES = 1_000_000;

function layOut(algorithm: string, nodes: number): Promise<number[]> {
  return numbersFromScript("large-graph.ts", [algorithm, String(nodes)]);
}

export async function benchScale(): Promise<Results> {
  const figures: Figure[] = [];
  for (const algorithm of ALGORITHM_NAMES.filter((name) => name !== "auto")) {
    progress(`laying out a million functions with ${algorithm}`);
    const [tenth] = await layOut(algorithm, NODES / 10);
    const [seconds, megabytes] = await layOut(algorithm, NODES);
    const what = `A million functions, ${algorithm}`;
    figures.push(
      figure(`${what}: time`, seconds, "s"),
      figure(`${what}: memory`, megabytes, "MB"),
      figure(`${what}: time, over a tenth of the graph`, seconds / tenth),
    );
  }
  return { rows: [], figures: [...figures, ...(await splitScale())] };
}
