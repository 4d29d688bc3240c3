// What the user gets besides the order: the dump, the report and advice.

import { describeShortfall } from "../order/match/shortfall";
import { formatDump } from "../order/output/dump";
import { formatReport, sizesOf } from "../order/output/report";
import type { Plan } from "../order/plan/plan";
import { existsSync, readText, statSync } from "../support/fs";
import { refuseToOverwrite, refuseToShare } from "../support/overwrite";
import { plural } from "../support/plural";
import { writeFileAtomically } from "../support/write-file";
import { adviseOnHardening } from "./hardening";
import type { Link } from "./link";
import { listingsOf } from "./listings";
import { rivalOption } from "./site";
import { findWholeObjects } from "./whole-objects";

function checkOutputs({ options, linker, files, flags, matcher }: Link): void {
  const { dump, report, profiles, order, binary } = options;
  const listings = listingsOf(linker.name, flags).map(({ path }) => path);
  const written = [linker.outputName, ...flags.pathsWritten(), ...listings];
  for (const [option, path] of Object.entries({ file: dump === "stderr" ? "" : dump, report })) {
    if (!path) continue;
    const named = [...profiles, order, binary, ...(matcher?.profile.symbolFiles ?? [])];
    const linked = [
      ...files.map((file) => file.path),
      ...flags.pathsRead(),
      ...linker.responseFiles,
    ];
    refuseToOverwrite(`${option}=${path}`, path, new Set([...named, ...linked]));
    refuseToShare(`${option}=${path}`, path, written);
    written.push(path);
  }
}

export function writeFiles(link: Link, plan: Plan): void {
  const { dump, splitSegment } = link.options;
  checkOutputs(link);
  if (dump === "stderr") process.stderr.write(formatDump(plan, splitSegment));
  else if (dump) writeFileAtomically(dump, formatDump(plan, splitSegment));
  // The verdict writes it again, with the coverage that the output shows.
  writeReport(link, link.hasGuesses ? { ...plan, coverage: undefined } : plan);
}

export function writeReport(link: Link, plan: Plan): void {
  const { report } = link.options;
  if (report) writeFileAtomically(report, formatReport(plan, link.linker.name, milliseconds(link)));
}

/** For what only the front knows, once the report has been written. */
export function addToReport(path: string | undefined, fields: object): void {
  if (!path || !existsSync(path) || !statSync(path).isFile()) return;
  try {
    writeFileAtomically(
      path,
      `${JSON.stringify({ ...JSON.parse(readText(path)), ...fields }, null, 2)}\n`,
    );
  } catch (error) {
    // The link failed before it came to that.
    if (!(error instanceof SyntaxError)) throw error;
  }
}

function milliseconds({ timings }: Link): Record<string, number> {
  return Object.fromEntries(
    Object.entries(timings).map(([task, time]) => [task, Math.round(time)]),
  );
}

function summarize(link: Link, plan: Plan): void {
  const { all, profiled } = sizesOf(plan);
  const times = Object.entries(milliseconds(link)).map(([task, time]) => `${task} ${time} ms`);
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
