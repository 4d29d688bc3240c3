// What the user gets besides the order: the dump, the report and advice.

import { describeShortfall } from "../order/match/shortfall";
import { formatDump } from "../order/output/dump";
import { formatReport, sizesOf } from "../order/output/report";
import type { Plan } from "../order/plan/plan";
import { refuseToOverwrite, refuseToShare } from "../support/overwrite";
import { plural } from "../support/plural";
import { writeFileAtomically, writeFully } from "../support/write-file";
import { adviseOnHardening } from "./hardening";
import type { Link } from "./link";
import { listingsOf } from "./listings";
import { rivalOption } from "./site";
import { findWholeObjects } from "./whole-objects";

/** The user's own files count too, where the linker is given stand-ins for them. */
function pathsLinked({ files, flags, linker, predecessor }: Link): string[] {
  return [
    ...files.map((file) => file.path),
    ...flags.pathsRead(),
    ...linker.responseFiles,
    ...(predecessor ? pathsLinked(predecessor) : []),
  ];
}

function checkOutputs(link: Link): void {
  const { options, linker, flags, matcher } = link;
  const { dump, report, profiles, order, binary } = options;
  const listings = listingsOf(linker.name, flags).map(({ path }) => path);
  const written = [linker.outputName, ...flags.pathsWritten(), ...listings];
  for (const [option, path] of Object.entries({ file: dump === "stderr" ? "" : dump, report })) {
    if (!path) continue;
    const named = [...profiles, order, binary, ...(matcher?.profile.symbolFiles ?? [])];
    refuseToOverwrite(`${option}=${path}`, path, new Set([...named, ...pathsLinked(link)]));
    refuseToShare(`${option}=${path}`, path, written);
    written.push(path);
  }
}

/** Makes this the plan that the link is judged by, and that the report describes. Writes the dump. */
export function settle(link: Link, plan: Plan): void {
  const { dump, splitSegment } = link.options;
  checkOutputs(link);
  if (dump === "stderr") writeFully(2, Buffer.from(formatDump(plan, splitSegment)));
  else if (dump) writeFileAtomically(dump, formatDump(plan, splitSegment));
  link.settledPlan = plan;
}

/** `more` has the fields that only the front knows. */
export function writeReport(link: Link, plan: Plan, more: object): void {
  const { report } = link.options;
  if (!report) return;
  const timings = link.timings.milliseconds();
  writeFileAtomically(report, formatReport(plan, link.linker.name, { timings, ...more }));
}

function summarize(link: Link, plan: Plan): void {
  const { all, profiled } = sizesOf(plan);
  const times = Object.entries(link.timings.milliseconds()).map(
    ([task, time]) => `${task} ${time} ms`,
  );
  const lines = [
    `algorithm ${plan.algorithm} placed ${profiled.sections} of ${all.sections} sections ` +
      `(${profiled.bytes} of ${all.bytes} bytes) in ${plural(plan.groups.length, "group")}`,
    `time: ${times.join(", ")}`,
  ];
  for (const line of lines) link.inform(line);
}

/** Once, when the layout is first made. */
export function advise(link: Link, plan: Plan): void {
  if (link.options.verbose) summarize(link, plan);
  if (link.site.keepsPrefixesApart) {
    link.warn(
      "-z keep-text-section-prefix keeps hot code of different prefixes apart; drop it, or under gold add hot_segment=yes",
    );
  }
  if (plan.listCoverage && plan.listCoverage.percent < 100) {
    const subject = { target: "this link", outputName: link.linker.outputName, isList: true };
    link.warn(describeShortfall(plan.listCoverage, subject));
  }
  const rival = rivalOption(link.linker.name, link.flags);
  if (rival) link.warn(`${rival} wins over the plugin's order; drop one of the two`);
  const { fence } = plan.placement;
  if (fence && link.site.wantsSegments) {
    link.warn(`no code gets a segment of its own, because ${fence.cause}`);
  }
  const { warning } = findWholeObjects(plan);
  if (warning) link.warn(warning);
  adviseOnHardening(link);
}
