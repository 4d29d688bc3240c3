// The parts of the benchmark that fill the table, and the targets that each program is held to.

import { join } from "node:path";
import { buildClang } from "./clang";
import { type Compared, compareLayouts, type Effort } from "./compare";
import { expectSameOutput, misses } from "./jobs";
import { type Layout, nameOf, UNORDERED } from "./layouts";
import { atMost, type Results, type Row, type Target } from "./results";
import { INPUTS, inParallel, progress } from "./shell";
import { inPairs, peakMegabytes, timed } from "./timing";
import { binaryOf, GOLD, link, linkCommand, pluginFlags, type Workload } from "./workload";

const METRICS = { itlb: "iTLB misses", l1i: "L1i misses", pages: "start-up pages" };
type Metric = keyof typeof METRICS;

function rowOf({ rows }: Compared, by: Layout["by"], algorithm: string, profile: string): Row {
  const found = rows.find(
    (row) => row.by === by && row.algorithm === algorithm && row.profile === profile,
  );
  if (!found) throw new Error(`no row for ${by} ${algorithm} ${profile}`);
  return found;
}

function overBestPeer({ rows }: Compared, row: Row, metric: Metric): number {
  const peers = rows.filter(({ by }) => by === "lld" || by === "BOLT");
  return row[metric] / Math.min(...peers.map((peer) => peer[metric]));
}

/** For a program other than clang. */
export async function benchProgram(workload: Workload, effort: Effort): Promise<Results> {
  const compared = await compareLayouts(workload, effort);
  const { rows } = compared;
  const targets = ["record", "callgrind"].flatMap((profile) => {
    const ours = rowOf(compared, "tsreorder", "auto", profile);
    const metrics = Object.keys(METRICS) as Metric[];
    const worst = Math.max(...metrics.map((metric) => ours[metric] / rows[0][metric]));
    const from = `${workload.name} from ${profile}`;
    return [
      atMost(`${from}: the worst of misses and pages, over unordered`, worst, 1),
      ...metrics.map((metric) =>
        atMost(
          `${from}: ${METRICS[metric]}, over the best peer`,
          overBestPeer(compared, ours, metric),
          1.03,
        ),
      ),
    ];
  });
  return { rows, targets };
}

function clangTargets(compared: Compared): Target[] {
  const [plain] = compared.rows;
  const cdsort = rowOf(compared, "lld", "cdsort", "counts");
  const counts = rowOf(compared, "tsreorder", "temporal", "counts");
  const callgrind = rowOf(compared, "tsreorder", "auto", "callgrind");
  const record = rowOf(compared, "tsreorder", "auto", "record");
  const extra = (row: Row): number => row.linkMegabytes - plain.linkMegabytes;
  const overPeers = (metric: Metric): number => overBestPeer(compared, record, metric);
  return [
    atMost("clang from record: iTLB misses, over lld's cdsort", record.itlb / cdsort.itlb, 0.65),
    atMost("clang from record: L1i misses, over the best peer", overPeers("l1i"), 1),
    atMost("clang from record: start-up pages, over the best peer", overPeers("pages"), 1),
    atMost("clang from record: link time, over gold", record.linkTime, 1.1),
    atMost("clang from record: extra link memory", extra(record), 250, "MB"),
    atMost("clang from counts: iTLB misses, over lld's cdsort", counts.itlb / cdsort.itlb, 1),
    atMost("clang from callgrind: iTLB misses, over unordered", callgrind.itlb / plain.itlb, 0.4),
    atMost("clang from callgrind: link time, over gold", callgrind.linkTime, 1.25),
    atMost("clang from callgrind: extra link memory", extra(callgrind), 300, "MB"),
  ];
}

/** The link from a recorded profile again: with Node as a child, with ICF, and under GNU ld. */
async function otherLinks(compared: Compared): Promise<Target[]> {
  const { workload, profiles, rows } = compared;
  const options = [`profile=${profiles.record}`];
  progress("clang: linking with Node as a child, with --icf=all, and under GNU ld");
  const command = linkCommand(workload, binaryOf(workload, "scratch"), pluginFlags(options));
  const withChild = await peakMegabytes(["env", "TSREORDER_HOST=child", ...command]);
  const variants = {
    "with --icf=all": await link(workload, "icf", [...pluginFlags(options), "-Wl,--icf=all"]),
    "under GNU ld": await link(workload, "bfd", pluginFlags(options, ["-fuse-ld=bfd"])),
  };
  await expectSameOutput(workload, binaryOf(workload, nameOf(UNORDERED)), Object.values(variants));

  const ordinary = rowOf(compared, "tsreorder", "auto", "record").itlb;
  const extra = withChild - rows[0].linkMegabytes;
  return [
    atMost("clang from record: extra link memory, with Node as a child", extra, 250, "MB"),
    ...(await inParallel(Object.entries(variants), async ([how, binary]) => {
      const ratio = (await misses("itlb", [binary, ...workload.measure])) / ordinary;
      return atMost(`clang ${how}: iTLB misses, over the ordinary link`, ratio, 1.1);
    })),
  ];
}

export async function benchClang(effort: Effort): Promise<Results> {
  const compared = await compareLayouts(await buildClang(), effort);
  return {
    rows: compared.rows,
    targets: [...clangTargets(compared), ...(await otherLinks(compared))],
  };
}

export async function benchScript({ links }: Effort): Promise<Results> {
  const clang = await buildClang();
  progress(`clang: timing ${links} pairs of links with a script that lists every section`);
  const [plain, listing] = [GOLD, pluginFlags([`script=${join(INPUTS, "list-sections.ts")}`])].map(
    (flags) => timed(linkCommand(clang, binaryOf(clang, "scratch"), flags)),
  );
  const [{ extraSeconds }] = (await inPairs(plain, [listing], links)).comparisons;
  const what = "A script that lists all of clang's sections: extra link time";
  return { rows: [], targets: [atMost(what, extraSeconds, 1.5, "s")] };
}
