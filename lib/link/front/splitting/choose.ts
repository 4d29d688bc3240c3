// Which sections of which files to split, and by what profile.

import type { Match } from "../../../order/match/coverage";
import type { Definition, Section } from "../../../order/program/code";
import { findLookalikes } from "../../../order/program/folding";
import { isColdPart } from "../../../order/program/names";
import type { Placement } from "../../../order/program/placement/placement";
import type { Blocks } from "../../../profile/profile";
import type { WantedFunction } from "../../../split/object";
import type { Reason } from "../../../split/refusal";
import { COPY_PREFIX } from "../../../split/write/copy";
import type { Link } from "../../link";
import type { FrontFile } from "../files";
import type { Replaceable } from "./replaceable";

export interface Choice {
  readonly match: Match;
  /** By file, and then by the section that holds each. */
  readonly wanted: Map<FrontFile, Map<Section, WantedFunction>>;
  /** For each of the profile's functions: its sections that are wanted, or why none is. */
  readonly subjects: (readonly Section[] | Reason | undefined)[];
  /** Why files that the profile has blocks for are not replaced, each with the first such file. */
  readonly doubts: Map<string, string>;
}

/** Of a COMDAT's copies the linker keeps the first that it loads, and the others need no work. */
function likelyKept(found: readonly Definition[], isOrderKnown: boolean): Section[] {
  const seen = new Set<number>();
  const kept = new Set<Section>();
  const inOrder = [...found].sort((a, b) => a.section.object.id - b.section.object.id);
  for (const { section, nameId } of inOrder) {
    const onlyFirstCounts = isOrderKnown && section.isComdat;
    if (onlyFirstCounts && seen.has(nameId)) continue;
    if (onlyFirstCounts) seen.add(nameId);
    kept.add(section);
  }
  return [...kept];
}

export function choose(
  link: Link<FrontFile>,
  match: Match,
  hasLto: boolean,
  placement: Placement,
  replaceable: Replaceable,
): Choice {
  const { program, flags } = link;
  const { functions, blocks } = match.profile;
  const isOrderKnown = !hasLto && !flags.has("start-lib");
  const wanted: Choice["wanted"] = new Map();
  const profiles = new Map<Section, Blocks>();
  const obstacleTo = (section: Section): Reason | undefined => {
    const file = link.fileWith(section);
    if (!file) return "lto";
    if (!placement.mayMoveTo(section, `${COPY_PREFIX}name`) || section.isLarge) return "pinned";
    return replaceable.obstacleTo(file)?.reason;
  };
  const doubts: Choice["doubts"] = new Map();
  const noteDoubt = (section: Section): void => {
    const file = link.fileWith(section) as FrontFile;
    const cause = replaceable.obstacleTo(file)?.cause;
    if (cause && !doubts.has(cause)) doubts.set(cause, file.name);
  };
  const want = (section: Section, profile: Blocks): void => {
    const file = link.fileWith(section) as FrontFile;
    if (profiles.has(section)) return;
    const functions = wanted.get(file) ?? new Map<Section, WantedFunction>();
    functions.set(section, { section: section.index, start: 0, end: section.size, profile });
    wanted.set(file, functions);
    profiles.set(section, profile);
  };
  const subjects = match.definitions.map((found, id) => {
    // A cold part is cold already.
    if (found.length === 0 || isColdPart(functions[id].name)) return undefined;
    const [profile, sections] = [blocks?.get(id), likelyKept(found, isOrderKnown)];
    const free = sections.filter((section) => !obstacleTo(section));
    if (free.length === 0) {
      const reason = obstacleTo(sections[0]);
      if (reason === "input" && profile) noteDoubt(sections[0]);
      return reason;
    }
    if (!profile) return "unprofiled";
    for (const section of free) want(section, profile);
    return free;
  });
  // Lookalikes that the linker would have folded must be split alike, or it no longer can.
  const all = flags.folds ? program.objects.flatMap(({ sections }) => sections) : [];
  for (const lookalikes of findLookalikes(program, all, new Set(profiles.keys()))) {
    const profile = lookalikes.map((each) => profiles.get(each)).find(Boolean) as Blocks;
    const free = lookalikes.flatMap((each) => (!obstacleTo(each) && each.lastFunction) || []);
    for (const section of likelyKept(free, isOrderKnown)) want(section, profile);
  }
  return { match, wanted, subjects, doubts };
}
