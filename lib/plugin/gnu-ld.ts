// Ordering under GNU ld, which has no section calls but takes a linker script as a late input. Only
// the profiled code is moved. The objects that LTO makes are never shown to a plugin, so their
// sections are guessed from the profile's names.

import { STB_GLOBAL } from "../elf/constants";
import { escapeGlob, filePattern, formatLdScript, type Pattern } from "../output/ld-script";
import { sectionGlobsForClones } from "../output/section-names";
import { profiledSections } from "../plan/plan";
import { functionsIn, nameOf, type Section, sectionName } from "../program/code";
import { isScaffolding, libraryExports } from "../program/foreign";
import { isSymbol } from "../program/names";
import { isGlob } from "../program/order-list";
import { USUAL_ALIGNMENT } from "../program/program";
import { TsreorderError } from "../support/errors";
import { conclude } from "./conclude";
import type { Link } from "./link";
import { holdsLtoCode } from "./lto";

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

export function refuseWhatLdCannot({ options, flags }: Link): void {
  const refuse = (text: string): never => {
    throw new TsreorderError("UNSUPPORTED", text);
  };
  if (options.splitSegment) {
    refuse("GNU ld cannot do split_segment=yes; use hot_segment=yes, or link with gold");
  }
  if (flags.has("fatal-warnings") && !flags.has("no-fatal-warnings")) {
    refuse(
      "GNU ld warns about any script that a plugin adds, so --fatal-warnings would fail the link; " +
        "pass it the output of `tsreorder order --format ld` with -T, or link with gold",
    );
  }
}

export function orderUnderLd(link: Link): void {
  const { linker, options, flags } = link;
  const usesLto = flags.hasOtherPlugin && flags.inputs().some(holdsLtoCode);
  if (usesLto && options.minCoverage !== undefined) {
    throw new TsreorderError(
      "UNSUPPORTED",
      "GNU ld hides the code that LTO makes, so min_coverage= cannot be checked; " +
        "run `tsreorder check --min-coverage` on the result, or link with gold",
    );
  }
  if (usesLto) assumeFromNames(link);
  const plan = link.plan();
  const hot = new Set(profiledSections(plan));
  if (hot.size > 0 || options.hotSegment !== "no") {
    link.timed("linker", () => {
      const patterns = [...hot].map((section) => patternFor(link, section, hot));
      linker.addInputBytes(formatLdScript(patterns, options.hotSegment));
    });
  }
  conclude(link, plan, { isFirst: true, isBlindToLto: usesLto });
}
