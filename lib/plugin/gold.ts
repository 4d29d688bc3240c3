// Ordering under gold, through its section calls.
//
// The objects that LTO makes arrive after all_symbols_read, and no hook marks the last of them.
// Laying out again for each would cost the whole link every time. So the plugin adds a script that
// names a second one: gold reads scripts in turn, and shows the second once everything before it is
// in. Only archive members that the new code needs come later still.

import { basename, join } from "node:path";
import { advise, forgetDependency, writeFiles } from "../link/evidence";
import type { Arrival, Link } from "../link/link";
import { complaintAbout, judge } from "../link/verdict";
import type { InputFile, SectionRef } from "../linker";
import { HOT_SECTION, HUGE_PAGE } from "../output/ld-script";
import { END_SECTION, makeMarkerObject, START_SECTION } from "../output/marker-object";
import { type Run, unprofiledRuns } from "../plan/place";
import type { Plan } from "../plan/plan";
import type { Prefix } from "../program/code";
import { packageRoot } from "../support/package";

const END_OF_INPUTS = join(packageRoot, "lib", "plugin", "end-of-inputs.ld");
const END_MARKER = "end-marker.ld";
const UNLIKELY_SEGMENT = { name: ".text.unlikely_executed", alignment: 0x1000 };
/** Tying a section costs gold a step for each earlier position. Past this, sections are listed. */
const LAST_TIED_POSITION = 16;
/** Where sections are that gold was not told about. */
const NO_POSITION = 0;

export class GoldOrdering {
  private markerPath: string | undefined;
  private marker: InputFile | undefined;
  private hasLateCode = false;
  private isVerdictDue = false;
  private plan: Plan | undefined;
  private readonly tiedAt = new Map<Prefix, number>();
  private readonly groupsByPrefix: boolean;

  constructor(private readonly link: Link) {
    const { linker, options } = link;
    this.groupsByPrefix = link.flags.groupsByPrefix;
    linker.allowSectionOrdering();
    if (options.splitSegment || options.hotSegment !== "no") linker.allowUniqueSegmentForSections();
    const { rivalOption, keepsPrefixesApart } = link.flags;
    if (rivalOption) link.warn(`${rivalOption} wins over the plugin's order; drop one of the two`);
    if (keepsPrefixesApart && options.hotSegment === "no") {
      link.warn(
        "-z keep-text-section-prefix keeps hot code of different prefixes apart; add hot_segment=yes",
      );
    }
  }

  allSymbolsRead(): void {
    const { linker, options, flags, files } = this.link;
    const like = files.find(({ kind }) => kind === "object");
    if (options.hotSegment !== "no" && like) {
      const alignment = options.hotSegment === "huge" ? HUGE_PAGE : 1;
      this.markerPath = linker.addInputBytes(makeMarkerObject(like.elf(), alignment));
    }
    if (flags.hasOtherPlugin || this.markerPath) linker.addInputFile(END_OF_INPUTS);
    else this.layOut();
  }

  newInput(file: InputFile): void {
    if (file.path === this.markerPath) {
      this.marker = file;
    } else if (!this.plan && basename(file.path) === END_MARKER) {
      this.layOut();
    } else {
      const arrival = this.link.add(file);
      this.hasLateCode ||= arrival !== undefined;
      if (arrival && this.plan && !this.placeStraggler(arrival, this.plan)) this.layOut();
    }
  }

  cleanup(): void {
    forgetDependency(this.link, this.markerPath);
    if (this.isVerdictDue) judge(this.link, this.plan?.coverage);
  }

  private layOut(): void {
    const isFirst = this.plan === undefined;
    const plan = this.link.plan();
    this.plan = plan;
    this.link.timed("linker", () => this.apply(plan));
    writeFiles(this.link, plan);
    if (!isFirst) return;
    advise(this.link, plan);
    // What is missing may still come, in an archive member that LTO's code needs.
    this.isVerdictDue = this.hasLateCode && complaintAbout(this.link, plan.coverage) !== undefined;
    if (!this.isVerdictDue) judge(this.link, plan.coverage);
  }

  private apply({ runs }: Plan): void {
    const { linker, options } = this.link;
    const isHot = (run: Run): boolean => run.isProfiled && !run.isUnlikely;
    const marks = (index: number): SectionRef[] =>
      this.marker ? [{ file: this.marker, index }] : [];
    const [first, last] = [runs.findIndex(isHot), runs.findLastIndex(isHot)];
    let position = 1;
    this.tiedAt.clear();
    for (const [at, run] of runs.entries()) {
      // Without a position, code stays where a linker script puts it, ahead of what has one.
      if (run.prefix !== undefined && !this.groupsByPrefix) continue;
      if (at === 0 && run.prefix === "") {
        this.tiedAt.set("", NO_POSITION);
        continue;
      }
      const sections = this.link.references(run.sections);
      if (run.prefix !== undefined && run.prefix !== "sorted" && position <= LAST_TIED_POSITION) {
        this.tiedAt.set(run.prefix, position);
        linker.tieSections(sections, position++);
        continue;
      }
      const start = at === first ? marks(START_SECTION) : [];
      const marked = start.concat(sections, at === last ? marks(END_SECTION) : []);
      if (marked.length > 0) linker.updateSectionOrder(marked, position);
      position += marked.length;
    }
    if (options.splitSegment) this.moveUnlikely(runs);
    if (this.marker) {
      const hot = this.link.references(runs.filter(isHot).flatMap((run) => run.sections));
      const alignment = options.hotSegment === "huge" ? HUGE_PAGE : 0;
      const all = [...marks(START_SECTION), ...hot, ...marks(END_SECTION)];
      linker.uniqueSegmentForSections({ name: HOT_SECTION, alignment }, all);
    }
  }

  private moveUnlikely(runs: readonly Run[]): void {
    const sections = runs.flatMap((run) => (run.isUnlikely ? run.sections : []));
    const withCode = this.link.references(sections.filter(({ size }) => size > 0));
    this.link.linker.uniqueSegmentForSections(UNLIKELY_SEGMENT, withCode);
  }

  /** Adds an archive member that never ran to the code like it. False if it needs a new layout. */
  private placeStraggler({ object, isProfiled }: Arrival, plan: Plan): boolean {
    const { linker, options, orderList } = this.link;
    if (isProfiled || !object.archive || orderList || options.sortNamePrefix) return false;
    const runs = unprofiledRuns(object.sections).filter(({ sections }) => sections.length > 0);
    for (const { prefix = "", sections } of this.groupsByPrefix ? runs : []) {
      const position = this.tiedAt.get(prefix);
      if (position === undefined) return false;
      if (position !== NO_POSITION) linker.tieSections(this.link.references(sections), position);
    }
    if (options.splitSegment && plan.nodes.list.length > 0) this.moveUnlikely(runs);
    return true;
  }
}
