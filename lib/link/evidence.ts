// What the user gets besides the order: the dump, the report and advice.

import { existsSync, readFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { formatPercent } from "../match/coverage";
import { formatDump } from "../output/dump";
import { formatReport, sizesOf } from "../output/report";
import type { Plan } from "../plan/plan";
import { type CodeObject, functionsIn } from "../program/code";
import { sum } from "../support/collections";
import { printable, TsreorderError } from "../support/errors";
import { isSameFile, writeFileAtomically } from "../support/write-file";
import type { Link } from "./link";

/** Sections that hold several functions are worth a warning from this part of the hot bytes up. */
const NOTICEABLE_SHARE = 0.05;
const NAMED_IN_WARNING = 3;
/** The toolchain's own, which users cannot compile again. */
const TOOLCHAIN_OBJECT =
  /^(\w*crt\w*\.o|lib(c|m|gcc|stdc\+\+|clang_rt)\b[^(]*\.a\(.*|lib(c_nonshared|gcc_eh)\.a\(.*)$/;

function refuseToOverwrite({ options, linker, files, flags }: Link): void {
  const { dump, report, profiles, order = "", binary = "" } = options;
  const written = [linker.outputName, ...flags.pathsWritten()];
  for (const [option, path] of Object.entries({ file: dump === "stderr" ? "" : dump, report })) {
    if (!path) continue;
    const read = [...profiles, order, binary, ...files.map((file) => file.path)];
    const all = new Set([...written, ...read, ...flags.pathsRead(), ...linker.responseFiles]);
    if (
      written.some((other) => resolve(other) === resolve(path) && !path.startsWith("/dev/")) ||
      [...all].some((other) => isSameFile(path, other))
    ) {
      throw new TsreorderError(
        "USAGE",
        `${option}=${path} would overwrite a file of this link; it is an output, so name another`,
      );
    }
    written.push(path);
  }
}

export function writeFiles(link: Link, plan: Plan): void {
  const { dump, splitSegment } = link.options;
  refuseToOverwrite(link);
  if (dump === "stderr") process.stderr.write(formatDump(plan, splitSegment));
  else if (dump) writeFileAtomically(dump, formatDump(plan, splitSegment));
  writeReport(link, plan);
}

export function writeReport(link: Link, plan: Plan): void {
  const { report } = link.options;
  if (report) writeFileAtomically(report, formatReport(plan, link.linker.name, milliseconds(link)));
}

function milliseconds({ timings }: Link): Record<string, number> {
  return Object.fromEntries(
    Object.entries(timings).map(([task, time]) => [task, Math.round(time)]),
  );
}

function warnOfWholeObjects(link: Link, { nodes }: Plan): void {
  const bytes = new Map<CodeObject, number>();
  for (const { sections } of nodes.list.filter(
    (node) => node.sections[0].lastFunction?.previousInSection,
  )) {
    const section = sections[0];
    const isShared = new Set(functionsIn(section).map(({ offset }) => offset)).size > 1;
    // Some targets give a constructor two entry points within its own COMDAT.
    if (!isShared || section.isComdat || TOOLCHAIN_OBJECT.test(basename(section.object.name)))
      continue;
    bytes.set(section.object, (bytes.get(section.object) ?? 0) + section.size);
  }
  if (sum([...bytes.values()]) <= NOTICEABLE_SHARE * sum(nodes.list.map(({ size }) => size)))
    return;
  const costliest = [...bytes].sort(([, a], [, b]) => b - a);
  const named = costliest
    .slice(0, NAMED_IN_WARNING)
    .map(([{ name }, size]) => `${name} (${size} bytes)`);
  const more =
    costliest.length > named.length ? ` and ${costliest.length - named.length} more` : "";
  link.warn(
    `the code of ${named.join(", ")}${more} can only move whole; ` +
      "compile with -ffunction-sections, and under LTO link with it too",
  );
}

function summarize(link: Link, plan: Plan): void {
  const { all, profiled } = sizesOf(plan);
  const { coverage } = plan;
  const times = Object.entries(milliseconds(link)).map(([task, time]) => `${task} ${time} ms`);
  const lines = [
    `algorithm ${plan.algorithm} placed ${profiled.sections} of ${all.sections} sections ` +
      `(${profiled.bytes} of ${all.bytes} bytes) in ${plan.groups.length} group(s)`,
    coverage &&
      `${coverage.source}: ${formatPercent(coverage.percent)} of its weight matches ` +
        `(${coverage.matched} of ${coverage.functions} functions)`,
    `time: ${times.join(", ")}`,
  ];
  for (const line of lines) if (line) link.linker.message("info", `tsreorder: ${printable(line)}`);
}

/** Once, when the layout is first made. */
export function advise(link: Link, plan: Plan): void {
  if (link.options.verbose) summarize(link, plan);
  warnOfWholeObjects(link, plan);
}

/** Takes an input that lived in memory out of the linker's --dependency-file, or make would never rest. */
export function forgetDependency({ flags }: Link, path: string | undefined): void {
  const file = flags.dependencyFile;
  if (path === undefined || file === undefined || !existsSync(file)) return;
  const text = readFileSync(file, "latin1")
    .replaceAll(`\n${path}:\n`, "")
    .replaceAll(` \\\n  ${path}`, "")
    .replaceAll(` ${path}`, "");
  writeFileAtomically(file, Buffer.from(text, "latin1"));
}
