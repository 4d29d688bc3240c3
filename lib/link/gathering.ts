// The script by which GNU ld, which cannot be told an order, gathers the hot code. Code that never ran
// is not moved, but for that in a marked range.

import { escapeGlob, filePattern, formatLdScript, type Pattern } from "../order/output/ld-script";
import { sectionGlobsForClones } from "../order/output/section-names";
import type { Run } from "../order/plan/place";
import { movedRuns, orderedRuns, type Plan } from "../order/plan/plan";
import { functionsIn, nameOf, type Section, sectionName } from "../order/program/code";
import { isGlob } from "../support/glob";
import type { Link } from "./link";
import { findWholeObjects } from "./whole-objects";

function isSectionLine(line: string): boolean {
  return line.startsWith(".") || isGlob(line);
}

class Patterns {
  private readonly heldNames: ReadonlySet<string>;

  constructor(
    private readonly link: Link,
    plan: Plan,
    private readonly moved: ReadonlySet<Section>,
  ) {
    this.heldNames = new Set(plan.placement.held().map(sectionName));
  }

  of(section: Section): Pattern {
    const file = this.link.fileWith(section);
    if (!file) return this.guess(nameOf(functionsIn(section)[0]));
    const sections = [escapeGlob(sectionName(section))];
    // Without a file, a pattern is far quicker to match.
    if (this.hasOwnName(section)) return { sections };
    return { file: filePattern(file.path, file.member), sections };
  }

  private guess(name: string): Pattern {
    if (isSectionLine(name)) return { sections: [name.replace(/[^*?]+/g, escapeGlob)] };
    const isLarge = this.link.flags.valuesOf("plugin-opt").includes("-code-model=large");
    return { sections: sectionGlobsForClones(name, isLarge) };
  }

  /** Whether no section that stays, or goes elsewhere, can have this one's name. */
  private hasOwnName(section: Section): boolean {
    const name = sectionName(section);
    if (this.heldNames.has(name)) return false;
    return functionsIn(section).some((each) => {
      const namesakes = this.link.program.definitionsOf(each.nameId);
      return (
        (section.isComdat || namesakes.length === 1) &&
        namesakes.every((other) => this.moved.has(other.section)) &&
        name.endsWith(`.${nameOf(each)}`) &&
        !COMMON_NAME.test(name)
      );
    });
  }
}

/** What a function named `hot` has for its section, as has all hot code without function sections. */
const COMMON_NAME = /^\.text\.(hot|unlikely|startup|exit)$/;

function warnOfSharedNames(link: Link, moved: ReadonlySet<Section>): void {
  const objects = new Set([...moved].map(({ object }) => object));
  const found = [...objects].find(({ source, sections }) => {
    const texts = source
      ? sections.filter((each) => each.size > 0 && sectionName(each) === ".text")
      : [];
    return texts.length > 1 && texts.some((each) => moved.has(each));
  });
  if (!found) return;
  link.warn(
    `GNU ld cannot tell apart the sections of ${found.name}, which are all named .text; ` +
      "compile without -fno-unique-section-names, or link with gold",
  );
}

/** Undefined if there is nothing for a script to do. */
export function gatheringScript(link: Link, plan: Plan): string | undefined {
  const { hotSegment } = link.options;
  const runs = movedRuns(plan);
  const moved = new Set(runs.flatMap(({ sections }) => sections));
  if (moved.size === 0 && hotSegment === "no") return undefined;
  warnOfSharedNames(link, moved);
  const patterns = new Patterns(link, plan, moved);
  const ordered = orderedRuns(plan);
  const patternsOf = (test: (run: Run) => boolean): Pattern[] =>
    runs.flatMap((run) => (test(run) ? run.sections : [])).map((section) => patterns.of(section));
  return formatLdScript({
    leading: patternsOf((run) => !ordered.includes(run)),
    enclosed: patternsOf((run) => ordered.includes(run) && !!run.isEnclosed),
    free: patternsOf((run) => ordered.includes(run) && !run.isEnclosed),
    hotSegment,
    isMarked: !findWholeObjects(plan).isNearlyAll,
    isFenced: plan.placement.fence !== undefined,
    home: plan.placement.home,
    region: plan.placement.region,
  });
}
