// What the front starts Node for: `boot.js KIND FOLDER`.

import { describeFailure } from "../host/diagnostic";
import { judge } from "../link/verdict";
import type { Plan } from "../plan/plan";
import { TsreorderError } from "../support/errors";
import { recoverRawBytes } from "../support/raw-bytes";
import { writeFully } from "../support/write-file";
import { linkWithBfd } from "./bfd";
import { Driver } from "./driver";
import { linkWithLld } from "./lld";
import { Session } from "./session";

const ORDERING: Record<string, (session: Session) => Plan | undefined> = {
  ld: linkWithBfd,
  lld: linkWithLld,
};

function linkWithMold(session: Session): void {
  const problem = "mold cannot order code, so nothing was ordered; link with gold, GNU ld or lld";
  const { minCoverage } = session.options;
  if (minCoverage)
    throw new TsreorderError("COVERAGE", `min_coverage=${minCoverage} is not met: ${problem}`);
  session.link.warn(problem);
  session.run(session.args);
}

async function link(session: Session): Promise<void> {
  const { kind, options } = session;
  if (kind === "mold") return linkWithMold(session);
  if (options.splitSegment) {
    throw new TsreorderError(
      "UNSUPPORTED",
      "only gold can do split_segment=yes; use hot_segment=yes",
    );
  }
  if (options.verbose) session.link.inform(`front, Node ${process.versions.node}, linker ${kind}`);
  await session.read();
  const plan = ORDERING[kind](session);
  if (plan) judge(session.link, plan);
}

export async function main(): Promise<void> {
  recoverRawBytes();
  const [kind, folder] = process.argv.slice(2);
  try {
    await link(new Session(kind, new Driver(folder)));
    process.exit(0);
  } catch (error) {
    writeFully(2, Buffer.from(`${kind}: tsreorder: ${describeFailure(error, undefined)}\n`));
    process.exit(1);
  }
}
