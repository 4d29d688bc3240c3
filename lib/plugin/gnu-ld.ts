// Ordering under GNU ld, which has no section calls but takes a linker script as a late input. Only
// the profiled code is moved. The objects that LTO makes are never shown to a plugin, so their
// sections are guessed from the profile's names.

import { STB_GLOBAL } from "../elf/constants";
import { advise, forgetDependency, writeFiles, writeReport } from "../link/evidence";
import type { Link } from "../link/link";
import { mayHoldLtoCode } from "../link/lto";
import { coverageOfOutput, judge } from "../link/verdict";
import { isScaffolding, libraryExports } from "../match/foreign";
import { isGlob } from "../match/order-list";
import { escapeGlob, filePattern, formatLdScript, type Pattern } from "../output/ld-script";
import { sectionGlobsForClones } from "../output/section-names";
import { type Plan, profiledSections } from "../plan/plan";
import { functionsIn, nameOf, type Section, sectionName } from "../program/code";
import { isSymbol } from "../program/names";
import { USUAL_ALIGNMENT } from "../program/program";
import { TsreorderError } from "../support/errors";

/** For a function whose profile gives no size. */
const TYPICAL_SIZE = 256;

/** Adds a section to the program for each name that only LTO can account for. */
function assumeFromNames({ program, matcher, orderList, linker }: Link): void {
  const listed = orderList?.lines.map((name) => ({ name, size: 0, binary: "" }));
  const exported = libraryExports(program, false);
  const object = program.addObject({ name: "LTO", position: Number.POSITIVE_INFINITY });
  for (const { name, size, binary } of listed ?? matcher?.profile.functions ?? []) {
    const isLibrary = linker.outputKind !== "shared" && /\.so\b|^\[/.test(binary);
    if (isLibrary || isScaffolding(name) || !isSymbol(name) || exported.has(name)) continue;
    if (program.definitionsOf(name).length > 0) continue;
    const index = object.sections.length;
    program.addFunction(
      { object, index, size: size || TYPICAL_SIZE, alignment: USUAL_ALIGNMENT, isMovable: true },
      [{ name, binding: STB_GLOBAL, file: "" }],
    );
  }
}

function isSectionLine(line: string): boolean {
  return line.startsWith(".") || isGlob(line);
}

function patternFor(link: Link, section: Section, hot: ReadonlySet<Section>): Pattern {
  const file = link.fileWith(section);
  if (!file) {
    const name = nameOf(functionsIn(section)[0]);
    const glob = name.replace(/[^*?]+/g, escapeGlob);
    return { sections: isSectionLine(name) ? [glob] : sectionGlobsForClones(name) };
  }
  const name = sectionName(section);
  // Where no cold section can have this name, the file need not be given, which is far quicker.
  const isOwnName = functionsIn(section).some((each) => {
    const namesakes = link.program.definitionsOf(each.nameId);
    const areOne = section.isComdat || namesakes.length === 1;
    return (
      areOne &&
      namesakes.every((other) => hot.has(other.section)) &&
      name.endsWith(`.${nameOf(each)}`)
    );
  });
  const sections = [escapeGlob(name)];
  return isOwnName ? { sections } : { file: filePattern(file.path, file.member), sections };
}

function refuseWhatLdCannot({ options, flags }: Link): void {
  const refuse = (text: string): never => {
    throw new TsreorderError("UNSUPPORTED", `${text}, or link with gold`);
  };
  const instead = "pass it the output of `tsreorder order --format ld` with -T";
  if (options.splitSegment) refuse("GNU ld cannot do split_segment=yes; use hot_segment=yes");
  if (flags.fatalWarnings) {
    refuse(
      `GNU ld warns about any script that a plugin adds, so --fatal-warnings would fail the link; ${instead}`,
    );
  }
  for (const { path, hasText, isAfterInputs } of flags.ownScripts()) {
    if (!hasText) refuse(`GNU ld needs a .text in ${path} to put the hot code after; add one`);
    if (!isAfterInputs)
      refuse(
        `GNU ld cannot add to a script that comes before an input; ${instead} ahead of ${path}`,
      );
  }
}

function warnOfSharedNames(link: Link, hot: ReadonlySet<Section>): void {
  const objects = new Set([...hot].map(({ object }) => object));
  const found = [...objects].find(({ source, sections }) => {
    const texts = source
      ? sections.filter((each) => each.size > 0 && sectionName(each) === ".text")
      : [];
    return texts.length > 1 && texts.some((each) => hot.has(each));
  });
  if (!found) return;
  link.warn(
    `GNU ld cannot tell apart the sections of ${found.name}, which are all named .text; ` +
      "compile without -fno-unique-section-names, or link with gold",
  );
}

export class LdOrdering {
  private scriptPath: string | undefined;
  /** A plan that rests on guessed sections, whose coverage only the finished binary can show. */
  private unverified: Plan | undefined;

  constructor(private readonly link: Link) {
    refuseWhatLdCannot(link);
  }

  allSymbolsRead(): void {
    const { link } = this;
    const { linker, options, flags } = link;
    const guesses =
      (link.matcher || link.orderList) &&
      flags.hasOtherPlugin &&
      flags.inputs().some(mayHoldLtoCode);
    if (guesses) assumeFromNames(link);
    const plan = link.plan();
    const hot = new Set(profiledSections(plan));
    if (hot.size > 0 || options.hotSegment !== "no") {
      link.timed("linker", () => {
        const patterns = [...hot].map((section) => patternFor(link, section, hot));
        this.scriptPath = linker.addInputBytes(formatLdScript(patterns, options.hotSegment));
      });
    }
    const known = guesses ? { ...plan, coverage: undefined } : plan;
    writeFiles(link, known);
    advise(link, known);
    warnOfSharedNames(link, hot);
    if (guesses) this.unverified = plan;
    else judge(link, plan.coverage);
  }

  cleanup(): void {
    const { link, unverified } = this;
    forgetDependency(link, this.scriptPath);
    const coverage = unverified && coverageOfOutput(link);
    if (!unverified || !coverage) return;
    writeReport(link, { ...unverified, coverage });
    judge(link, coverage);
  }
}
