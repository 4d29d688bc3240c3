// What the front starts Node for: `boot.js KIND FOLDER`.

import { traitsOf } from "../../linker/traits";
import { TsreorderError } from "../../support/errors";
import { pluginPath } from "../../support/package";
import { recoverRawBytes } from "../../support/raw-bytes";
import { muteSignalsOfLink } from "../../support/signals";
import { writeFully } from "../../support/write-file";
import { addToReport } from "../evidence";
import { describeFailure } from "../host/diagnostic";
import { judge } from "../verdict";
import { linkWithBfd } from "./bfd";
import { Driver } from "./driver";
import { linkWithLld } from "./lld";
import { Session } from "./session";
import { splitInputs } from "./splitting/inputs";

/** The plugin orders the rewritten files, as it would any. */
function linkWithGold(session: Session): void {
  const options = session.driver.options.filter((option) => !option.startsWith("split="));
  session.run([
    ...session.args,
    `--plugin=${pluginPath}`,
    ...options.map((option) => `--plugin-opt=${option}`),
  ]);
}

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
  // gold's plugin reads the inputs by itself.
  if (ordersBy !== "calls" || options.split) await session.read();
  const split = options.split ? await splitInputs(session) : undefined;
  if (session.renaming.hasStandIns) adviseOnReproduce(session);
  try {
    if (ordersBy === "calls") return linkWithGold(session);
    if (split) session.reread();
    const plan = (ordersBy === "symbols" ? linkWithLld : linkWithBfd)(session);
    if (plan) judge(session.link, plan);
  } finally {
    if (split) addToReport(options.report, { split });
  }
}

export async function main(): Promise<void> {
  recoverRawBytes();
  const [kind, folder] = process.argv.slice(2);
  try {
    muteSignalsOfLink();
    await link(new Session(kind, new Driver(folder)));
    process.exit(0);
  } catch (error) {
    writeFully(2, Buffer.from(`${kind}: tsreorder: ${describeFailure(error, undefined)}\n`));
    process.exit(1);
  }
}
