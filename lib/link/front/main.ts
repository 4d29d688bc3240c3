// What the front starts Node for: `boot.js KIND FOLDER SOCKET...`. `link` has the steps.

import { traitsOf } from "../../linker/traits";
import { TsreorderError } from "../../support/errors";
import { recoverRawBytes } from "../../support/raw-bytes";
import { muteSignalsOfLink } from "../../support/signals";
import { writeFully } from "../../support/write-file";
import { describeFailure } from "../host/diagnostic";
import { conclude } from "../verdict";
import { linkWithBfd } from "./bfd";
import { Driver } from "./driver";
import { linkWithGold } from "./gold";
import { linkWithLld } from "./lld";
import { Session } from "./session";
import { splitInputs, startPool } from "./splitting/inputs";
import type { SplitSummary } from "./splitting/summary";

function linkWithMold(session: Session): void {
  const problem = "mold cannot order code, so nothing was ordered; link with gold, GNU ld or lld";
  const { minCoverage } = session.options;
  if (minCoverage)
    throw new TsreorderError("COVERAGE", `min_coverage=${minCoverage} is not met: ${problem}`);
  session.link.warn(problem);
  session.run(session.args);
}

function adviseOnReproduce({ kind, flags, link }: Session): void {
  if (!traitsOf(kind).canReproduce || !(flags.has("reproduce") || process.env.LLD_REPRODUCE))
    return;
  link.inform(
    "the archive of --reproduce holds the split objects, as lld read them; for your own, link without --split",
  );
}

async function readAndSplit(session: Session): Promise<SplitSummary | undefined> {
  const pool = startPool(session.link);
  try {
    session.readInputs();
    return await session.link.timings.whileAwaiting("splitting", () => splitInputs(session, pool));
  } finally {
    pool.close();
  }
}

/** Makes the plan, has the linker follow it, and returns whether that succeeded. */
async function runLinker(session: Session): Promise<boolean> {
  const { ordersBy } = traitsOf(session.kind);
  if (ordersBy === "calls") return linkWithGold(session);
  session.expectInputs();
  return ordersBy === "symbols" ? linkWithLld(session) : linkWithBfd(session);
}

async function link(session: Session): Promise<void> {
  const { kind, options } = session;
  const { ordersBy } = traitsOf(kind);
  if (ordersBy === "nothing") return linkWithMold(session);
  if (options.splitSegment && ordersBy !== "calls") {
    throw new TsreorderError(
      "UNSUPPORTED",
      "only gold can do split_segment=yes; use hot_segment=yes",
    );
  }
  if (options.verbose) session.link.inform(`front, Node ${process.versions.node}, linker ${kind}`);
  await session.link.load();
  const split = options.split ? await readAndSplit(session) : undefined;
  // gold shows its inputs to the plugin, so only splitting needs them any sooner.
  if (!options.split && ordersBy !== "calls") session.readInputs();
  if (session.renaming.hasStandIns) adviseOnReproduce(session);
  let hasLinked = false;
  try {
    hasLinked = await runLinker(session);
  } finally {
    conclude(session.link, hasLinked, { split });
  }
}

export async function main(): Promise<void> {
  recoverRawBytes();
  const [kind, folder, ...descriptors] = process.argv.slice(2);
  const [socket, ...pluginSockets] = descriptors.map(Number);
  try {
    muteSignalsOfLink();
    await link(new Session(kind, new Driver(folder, socket, pluginSockets)));
    process.exit(0);
  } catch (error) {
    writeFully(2, Buffer.from(`${kind}: tsreorder: ${describeFailure(error, undefined)}\n`));
    process.exit(1);
  }
}
