// Splits a link's functions before the linker starts, and stands the rewritten files in for the user's,
// each in its own position on the command line.

import { join } from "node:path";
import { EM_X86_64 } from "../../elf/constants";
import { ElfFile } from "../../elf/file";
import type { Blocks } from "../../profile/profile";
import type { Section } from "../../program/code";
import type { Outcome } from "../../split/object";
import { groupBy, sum } from "../../support/collections";
import { realpathSync } from "../../support/fs";
import type { FrontFile } from "../files";
import type { Session } from "../session";
import { advise, reportFailures } from "./advice";
import { choose } from "./choose";
import type { Job } from "./job";
import { doJobs } from "./pool";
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

/** An archive may be named more than once, and in more than one way. */
function jobsFor(
  session: Session,
  wanted: ReadonlyMap<FrontFile, ReadonlyMap<number, Blocks>>,
): Map<string, Job> {
  const byInput = groupBy([...wanted], ([file]) => realpathSync(file.input.path));
  return new Map(
    [...byInput].map(([real, files], number) => {
      const { path, kind } = files[0][0].input;
      const folder = join(session.driver.folder, String(number));
      const own = new Map(files.map(([file, sections]) => [keyOf(file), sections]));
      return [real, { path, kind, folder, layout: session.options.blockLayout, wanted: own }];
    }),
  );
}

export async function splitInputs(session: Session): Promise<SplitSummary | undefined> {
  const { link, flags } = session;
  const obstacle = whyNothingSplits(session);
  if (obstacle || !link.matcher) {
    link.inform(`the code is ordered, but not split: ${obstacle}`);
    return undefined;
  }
  const { match, wanted, subjects } = choose(
    link,
    link.matcher.match(link.linker.outputName),
    session.hasLto,
    session.driver.folder,
  );
  const jobs = jobsFor(session, wanted);
  const done = await doJobs([...jobs.values()]);
  const results = new Map([...jobs.keys()].map((real, at) => [real, done[at]]));

  const standIns = new Map<number, string>();
  for (const { path, position, isFromScript } of flags.inputs()) {
    const result = isFromScript ? undefined : results.get(realpathSync(path));
    if (result) standIns.set(position, result.standIns[0][0]);
  }
  for (const [standIn, original] of done.flatMap((result) => result.standIns))
    session.renaming.add(standIn, original);
  session.args = flags.args.flatMap(({ words }, position) => standIns.get(position) ?? words);

  const byFile = new Map(
    [...wanted.keys()].map((file) => [
      file,
      results.get(realpathSync(file.input.path))?.objects.get(keyOf(file)),
    ]),
  );
  const outcomeOf = (section: Section): Outcome | undefined =>
    byFile.get(link.fileWith(section) as FrontFile)?.outcomes.get(section.index);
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
