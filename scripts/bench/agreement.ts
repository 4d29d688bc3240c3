// Holds the branch weights that `record --blocks` estimates against callgrind's exact counts.

import { basename, join } from "node:path";
import type { Blocks } from "../../lib/profile/profile";
import { readProfile } from "../../lib/profile/read";
import { sum } from "../../lib/support/collections";
import { runJob, underCallgrind, underRecord } from "./jobs";
import { type Figure, figure } from "./results";
import { cached, progress } from "./shell";
import { GOLD, link, type Workload } from "./workload";

interface Branch {
  readonly runs: number;
  readonly taken: number;
}

/** By the function's name, and the jump's offset. Only those that were ever taken. */
async function branchesIn(path: string, binary: string): Promise<Map<string, Branch>> {
  const { functions, blocks = new Map<number, Blocks>() } = await readProfile(path, {
    blocks: true,
  });
  const found = new Map<string, Branch>();
  for (const [id, { spans, jumps }] of blocks) {
    if (basename(functions[id].binary) !== basename(binary)) continue;
    for (const { from, count } of jumps) {
      const key = `${functions[id].name} ${from}`;
      const runs = sum(
        spans.map((span) => (span.start <= from && from < span.end ? span.count : 0)),
      );
      found.set(key, { runs, taken: count + (found.get(key)?.taken ?? 0) });
    }
  }
  return found;
}

function isMostlyTaken(branch: Branch | undefined): boolean {
  return !!branch && 2 * branch.taken > branch.runs;
}

export async function agreement(
  workload: Workload,
  args: readonly string[],
  what: string,
): Promise<Figure[]> {
  const job = [await link(workload, "gold", GOLD), ...args];
  const [counted, recorded] = ["callgrind", "profile"].map((end) =>
    join(workload.dir, `${what.replace(/\W/g, "")}.${end}`),
  );
  progress(`${what}: counting branches with callgrind, and estimating them`);
  await cached(counted, job, async () => {
    await runJob(underCallgrind(counted, ["--collect-jumps=yes", "--dump-instr=yes", ...job]));
  });
  await runJob(underRecord(recorded, job, true));
  const [exact, estimated] = [
    await branchesIn(counted, job[0]),
    await branchesIn(recorded, job[0]),
  ];

  const total = (branches: Map<string, Branch>, field: keyof Branch): number =>
    sum([...branches.values()].map((each) => each[field]));
  const [allExact, allEstimated] = [total(exact, "taken"), total(estimated, "taken")];
  let [agreeing, overlap] = [0, 0];
  for (const [key, branch] of exact) {
    if (isMostlyTaken(branch) === isMostlyTaken(estimated.get(key))) agreeing += branch.runs;
    overlap += Math.min(branch.taken / allExact, (estimated.get(key)?.taken ?? 0) / allEstimated);
  }
  return [
    figure(
      `${what}: branches run whose likelier way is estimated right`,
      (100 * agreeing) / total(exact, "runs"),
      "%",
    ),
    figure(`${what}: overlap of estimated and exact weights`, 100 * overlap, "%"),
  ];
}
