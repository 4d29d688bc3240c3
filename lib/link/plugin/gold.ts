// Ordering under gold, through its section calls.
//
// The objects that LTO makes arrive after all_symbols_read, and no hook marks the last of them.
// Laying out again for each would cost the whole link every time. So the plugin adds a script that
// names a second one: gold reads scripts in turn, and shows the second once everything before it is
// in. Only archive members that the new code needs come later still.

import { basename, join } from "node:path";
import type { InputFile, Linker, SectionRef } from "../../linker/api";
import { HOT_SECTION, HUGE_PAGE } from "../../order/output/ld-script";
import {
  type MarkerPair,
  makeMarkerObject,
  markerSections,
  paddingSection,
} from "../../order/output/marker-object";
import { type Run, unprofiledRuns } from "../../order/plan/place";
import { orderedRuns, type Plan, unlikelySections } from "../../order/plan/plan";
import type { Prefix, Section } from "../../order/program/code";
import { LARGE } from "../../order/program/placement/compartments";
import { packageRoot } from "../../support/package";
import { advise, settle } from "../evidence";
import { modelObject } from "../hardening";
import { hugePageObjectFor } from "../huge-pages";
import type { AddedObject, Link } from "../link";
import { holdsLtoCode } from "../lto";
import { markerPairsFor } from "../markers";
import { findWholeObjects } from "../whole-objects";

const END_OF_INPUTS = join(packageRoot, "lib", "link", "plugin", "end-of-inputs.ld");
const END_MARKER = "end-marker.ld";
const UNLIKELY_SEGMENT = { name: ".text.unlikely_executed", alignment: 0x1000 };
/** Tying a section costs gold a step for each earlier position. Past this, sections are listed. */
const LAST_TIED_POSITION = 16;
/** Where sections are that gold was not told about. */
const NO_POSITION = 0;

function isHot(run: Run): boolean {
  return run.isProfiled && !run.isUnlikely && !run.isEnclosed;
}

export class GoldOrdering {
  private plan: Plan | undefined;
  private markerPath: string | undefined;
  private constructorPath: string | undefined;
  private marker: InputFile | undefined;
  private pairs: MarkerPair[] = [];
  private readonly tiedAt = new Map<Prefix, number>();

  constructor(
    private readonly linker: Linker,
    private readonly link: Link<InputFile>,
  ) {
    linker.allowSectionOrdering();
    if (link.site.wantsSegments) linker.allowUniqueSegmentForSections();
  }

  allSymbolsRead(): void {
    const { linker, link } = this;
    this.pairs = this.markerPairs();
    const like = this.pairs.length > 0 && modelObject(link);
    if (like) {
      this.markerPath = linker.addInputBytes(makeMarkerObject(like, this.pairs));
      const asking = hugePageObjectFor(link);
      if (asking) this.constructorPath = linker.addInputBytes(asking);
    }
    if (link.flags.hasOtherPlugin || this.markerPath) linker.addInputFile(END_OF_INPUTS);
    else this.layOut();
  }

  newInput(file: InputFile): void {
    if (file.path === this.markerPath) {
      this.marker = file;
    } else if (!this.plan && basename(file.path) === END_MARKER) {
      this.layOut();
    } else if (file.path !== this.constructorPath) {
      const added = this.link.add(file, file.member === undefined);
      if (added && this.plan && !this.placeStraggler(added, this.plan)) this.layOut();
    }
  }

  /** Markers must be added before LTO's code is seen. A link that orders nothing gets none. */
  private markerPairs(): MarkerPair[] {
    const { link } = this;
    const { flags } = link;
    const mayOrder =
      link.isProfiled ||
      ((link.matcher || link.orderList) &&
        (link.plan().nodes.list.length > 0 ||
          (flags.hasOtherPlugin && flags.inputs().some(holdsLtoCode))));
    return markerPairsFor(link, !!mayOrder);
  }

  private layOut(): void {
    const isFirst = this.plan === undefined;
    const plan = this.link.plan();
    this.plan = plan;
    this.link.timed("linker", () => {
      this.order(plan);
      if (!plan.placement.fence) this.makeSegments(plan);
    });
    settle(this.link, plan);
    if (isFirst) advise(this.link, plan);
  }

  private references(sections: readonly Section[]): SectionRef[] {
    const { link } = this;
    return sections.map((each) => ({ file: link.fileWith(each) as InputFile, index: each.index }));
  }

  private marks(end: "start" | "end", test: (pair: MarkerPair) => boolean): SectionRef[] {
    const { marker: file, pairs } = this;
    if (!file) return [];
    const marks = pairs.flatMap((pair, at) => (test(pair) ? markerSections(at)[end] : []));
    const isPadded = end === "end" && pairs.some((pair) => pair.stretch === "hot" && test(pair));
    return [...marks, ...(isPadded ? [paddingSection(pairs)] : [])].map((index) => ({
      file,
      index,
    }));
  }

  /** The marks that go before, or after, each run. */
  private marksAround(plan: Plan): Record<"start" | "end", Map<Run | undefined, SectionRef[]>> {
    const around = { start: new Map(), end: new Map() };
    const put = (runs: readonly Run[], isSegment: boolean): void => {
      const test = ({ stretch }: MarkerPair): boolean => (stretch === "hot") === isSegment;
      const [first, last] = [runs[0], runs.at(-1)];
      around.start.set(first, [...(around.start.get(first) ?? []), ...this.marks("start", test)]);
      around.end.set(last, [...(around.end.get(last) ?? []), ...this.marks("end", test)]);
    };
    if (!findWholeObjects(plan).isNearlyAll) put(orderedRuns(plan), false);
    put(plan.runs.filter(isHot), true);
    return around;
  }

  private order(plan: Plan): void {
    const { linker, link } = this;
    const { start, end } = this.marksAround(plan);
    let position = 1;
    this.tiedAt.clear();
    for (const [at, run] of plan.runs.entries()) {
      // Without a position, code stays where a linker script puts it, ahead of what has one.
      if (run.prefix !== undefined && !link.site.groupsByPrefix) continue;
      if (at === 0 && run.prefix === "") {
        this.tiedAt.set("", NO_POSITION);
        continue;
      }
      const sections = this.references(run.sections);
      if (run.prefix !== undefined && run.prefix !== "sorted" && position <= LAST_TIED_POSITION) {
        this.tiedAt.set(run.prefix, position);
        linker.tieSections(sections, position);
        position++;
        continue;
      }
      const marked = (start.get(run) ?? []).concat(sections, end.get(run) ?? []);
      if (marked.length > 0) linker.updateSectionOrder(marked, position);
      position += marked.length;
    }
  }

  private makeSegments(plan: Plan): void {
    const { splitSegment, hotSegment } = this.link.options;
    if (splitSegment) this.moveUnlikely(unlikelySections(plan));
    if (hotSegment === "no" || !this.marker) return;
    // gold keeps large code in an output section of its own, which so needs its own marks.
    const isInside = ({ stretch, section }: MarkerPair): boolean =>
      stretch === "hot" || section === LARGE;
    const hot = this.references(plan.runs.filter(isHot).flatMap((run) => run.sections));
    this.linker.uniqueSegmentForSections(
      { name: HOT_SECTION, alignment: hotSegment === "huge" ? HUGE_PAGE : 0 },
      [...this.marks("start", isInside), ...hot, ...this.marks("end", isInside)],
    );
  }

  private moveUnlikely(sections: readonly Section[]): void {
    const withCode = this.references(sections.filter(({ size }) => size > 0));
    this.linker.uniqueSegmentForSections(UNLIKELY_SEGMENT, withCode);
  }

  /** Adds an archive member that never ran to the code like it. False if it needs a new layout. */
  private placeStraggler({ object, isProfiled }: AddedObject, plan: Plan): boolean {
    const { options, orderList, site } = this.link;
    const isPlain = object.archive && object.marks.every(({ kind }) => kind === "stub");
    if (isProfiled || !isPlain || orderList || options.sortNamePrefix) return false;
    const runs = unprofiledRuns(object.sections).filter(({ sections }) => sections.length > 0);
    for (const { prefix = "", sections } of site.groupsByPrefix ? runs : []) {
      const position = this.tiedAt.get(prefix);
      if (position === undefined) return false;
      if (position !== NO_POSITION) this.linker.tieSections(this.references(sections), position);
    }
    if (options.splitSegment && plan.nodes.list.length > 0 && !plan.placement.fence) {
      this.moveUnlikely(unlikelySections({ ...plan, runs }));
    }
    return true;
  }
}
