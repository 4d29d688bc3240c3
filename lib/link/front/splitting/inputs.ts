// Splits a link's functions before the linker starts, and stands the rewritten files in for the user's,
// each in its own position on the command line.

import { join } from "node:path";
import { EM_X86_64 } from "../../../object/elf/constants";
import { ElfFile } from "../../../object/elf/file";
import type { Section } from "../../../order/program/code";
import { Placement } from "../../../order/program/placement/placement";
import type { SplitOutcome } from "../../../split/object";
import { groupBy, sum } from "../../../support/collections";
import type { FrontFile } from "../files";
import type { Session } from "../session";
import { advise, reportFailures } from "./advice";
import { type Choice, choose } from "./choose";
import type { Job, JobResult } from "./job";
import { doJobs } from "./pool";
import { Replaceable } from "./replaceable";
import { type SplitSummary, summarize } from "./summary";

function whyNothingSplits({ link }: Session): string | undefined {
  const like = link.files.find(({ kind }) => kind === "object");
  const elf = like && new ElfFile(like.source);
  if (elf && (elf.machine !== EM_X86_64 || !elf.is64)) return "only x86-64 code can be split";
  if (!link.matcher?.profile.blocks)
    return "the profile has no blocks; make one with `tsreorder record --blocks`, or callgrind's --collect-jumps=yes --dump-instr=yes";
  return undefined;
}

function keyOf({ entry }: FrontFile): number {
  return entry?.offset ?? 0;
}

/** One for each input. */
function jobsFor(session: Session, replaceable: Replaceable, wanted: Choice["wanted"]): Job[] {
  const byInput = groupBy([...wanted], ([file]) => replaceable.pathOf(file.input));
  return [...byInput].map(([path, files], number) => ({
    path,
    kind: files[0][0].input.kind,
    folder: join(session.driver.folder, String(number)),
    layout: session.options.blockLayout,
    wanted: new Map(files.map(([file, sections]) => [keyOf(file), [...sections.values()]])),
  }));
}

function standIn(session: Session, replaceable: Replaceable, done: readonly JobResult[]): void {
  const own = new Map<string, string>();
  for (const { standIns } of done) {
    for (const [standIn, original] of standIns) session.renaming.add(standIn, original);
    if (standIns.length > 0) own.set(standIns[0][1], standIns[0][0]);
  }
  session.args = replaceable.commandLineWith(own);
}

export async function splitInputs(session: Session): Promise<SplitSummary | undefined> {
  const { link } = session;
  const obstacle = whyNothingSplits(session);
  if (obstacle || !link.matcher) {
    link.inform(`the code is ordered, but not split: ${obstacle}`);
    return undefined;
  }
  const placement = new Placement(link.program, link.site);
  const replaceable = new Replaceable(session, placement.filePatterns());
  const { match, wanted, subjects, doubts } = choose(
    link,
    link.matcher.match(link.linker.outputName),
    session.hasLto,
    placement,
    replaceable,
  );
  for (const [cause, file] of doubts) link.inform(`${file} is not split, since ${cause}`);
  const jobs = jobsFor(session, replaceable, wanted);
  const done = await doJobs(jobs);
  const results = new Map(jobs.map(({ path }, at) => [path, done[at]]));
  standIn(session, replaceable, done);

  const bySection = new Map(
    [...wanted].flatMap(([file, functions]) => {
      const done = results.get(replaceable.pathOf(file.input))?.objects.get(keyOf(file));
      return [...functions.keys()].map((section, at) => [section, done?.outcomes[at]] as const);
    }),
  );
  const outcomeOf = (section: Section): SplitOutcome | undefined => bySection.get(section);
  const outcomes = subjects.map((subject) => {
    if (typeof subject !== "object") return subject && { kind: subject };
    const all = subject.map(outcomeOf);
    return all.find((outcome) => outcome?.kind === "split") ?? all[0];
  });
  const objects = done.flatMap((result) => [...result.objects.values()]);
  const summary = summarize(match, outcomes, {
    originalBytes: sum(objects.map(({ originalBytes }) => originalBytes)),
    copyBytes: sum(objects.map(({ copyBytes }) => copyBytes)),
  });
  advise(session, match, outcomes, summary);
  reportFailures(
    session,
    done.flatMap(({ failures }) => failures),
  );
  return summary;
}
