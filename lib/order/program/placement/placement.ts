// May this section move, and within what? The one answer, for every linker and for ordering files.
//
// Code is *held* where its place means something, or may: the linker then treats it as if it had
// never run. Code in a range that symbols mark is *enclosed*: it may be ordered, inside those marks.
// All other code is free.

import type { CodeObject, Mark, Section } from "../code";
import type { Program } from "../program";
import { LinkOrder } from "./link-order";
import { findRanges, type MarkedRange } from "./marks";
import { findOcamlArea, type OcamlArea } from "./ocaml";
import { addressTaken } from "./references";
import { ScriptRules } from "./script-rules";
import type { Hold, Site } from "./site";

/** GNU ld is told of each by a pattern that names its file, which is slow to match. */
const MOST_GATHERED = 5000;
const END_OF_TEXT = ["etext", "_etext", "__etext"];

/** In address order: `opening`, the `carried` code that never ran, the hot members, `closing`. */
export interface Enclosure {
  readonly opening: readonly Section[];
  readonly carried: readonly Section[];
  readonly closing: readonly Section[];
}

export class Placement {
  /** Why no code may leave its output section, as for a segment of its own. */
  readonly fence: Hold | undefined;
  /** The code that must come first. A linker that puts the ordered code first has to be told. */
  readonly leaders: Section[] = [];
  /** The output section of ordinary code, and its memory region, if a script gives them. */
  readonly home: string | undefined;
  readonly region: string | undefined;

  private readonly rules: ScriptRules;
  private readonly holds = new Map<Section, Hold>();
  private readonly enclosures = new Map<Section, Enclosure>();
  /** The objects in which a range begins or ends. */
  private readonly marked: ReadonlySet<CodeObject>;
  /** Holds every section. */
  private veto: Hold | undefined;
  private knownOrder: LinkOrder | undefined;

  constructor(
    private readonly program: Program,
    private readonly site: Site,
  ) {
    this.rules = new ScriptRules(site);
    this.home = this.rules.home?.name;
    this.region = this.rules.home?.region;
    this.veto = site.veto;
    this.holdWhatScriptsPlace();
    this.holdFirstCode();
    for (const { joined } of program.objects)
      if (joined)
        this.hold(joined, { cause: "one section of this assembly may run on into the next" });
    // A finished binary also has the symbols of its script, which speaks for itself.
    const marks = program.objects
      .flatMap((object) => object.marks)
      .filter(({ name }) => !this.rules.symbols.has(name));
    const ranges = findRanges(program, marks, (a, b) => this.order.compare(a.section, b.section));
    this.marked = new Set(
      ranges.flatMap(({ begin, end }) =>
        [begin ?? [], end ?? []].flat().map(({ section }) => section.object),
      ),
    );
    const ocaml = findOcamlArea(ranges);
    const modules = new Set(ocaml?.modules);
    const others = ranges.filter(
      (range) => !modules.has(range) && range.begin?.section !== range.end?.section,
    );
    this.fence = this.rules.fence ?? this.fenceOfSymbols(others);
    this.encloseRanges(others);
    if (ocaml) this.encloseOcaml(ocaml);
  }

  /** Undefined if the section may move. */
  holdOf(section: Section): Hold | undefined {
    if (this.veto) return this.veto;
    if (section.prefix === "sorted") return { cause: "linkers sort .text.sorted.* by name" };
    if (section.isLarge && !this.site.ordersLargeCode) {
      return {
        cause: "gold gives each .ltext section of -mcmodel=large an output section of its own",
        fix: "add hot_segment=yes, or link with GNU ld or lld",
      };
    }
    return this.holds.size === 0 ? undefined : this.holds.get(section);
  }

  enclosureOf(section: Section): Enclosure | undefined {
    return this.enclosures.size === 0 ? undefined : this.enclosures.get(section);
  }

  /** Whether the section may go anywhere, also to another segment. */
  isFree(section: Section): boolean {
    return !this.holdOf(section) && !this.enclosureOf(section);
  }

  /** Whether the section's code may go to a new one of this name, at the end of its object. */
  mayMoveTo(section: Section, name: string): boolean {
    const { rules } = this;
    return (
      this.isFree(section) &&
      !this.marked.has(section.object) &&
      rules.wouldLeave(name) &&
      rules.treatsAlike(section, name)
    );
  }

  /** The patterns by which scripts tell files apart. */
  filePatterns(): string[] {
    return this.rules.filePatterns();
  }

  /** Every section that a script or a range holds. */
  held(): Section[] {
    return [...this.holds.keys()];
  }

  private get order(): LinkOrder {
    this.knownOrder ??= new LinkOrder(this.program, this.site.estimatesMembers);
    return this.knownOrder;
  }

  private hold(sections: readonly Section[], hold: Hold): void {
    for (const section of sections) if (!this.holds.has(section)) this.holds.set(section, hold);
  }

  private holdWhatScriptsPlace(): void {
    if (this.rules.isEmpty && !this.rules.fence) return;
    for (const section of this.program.objects.flatMap(({ sections }) => sections)) {
      const hold = this.rules.holdOf(section);
      if (hold) this.holds.set(section, hold);
    }
  }

  /** A boot loader, or a processor after a reset, jumps to the first byte and asks no symbol. */
  private holdFirstCode(): void {
    const { site, program } = this;
    if (!site.isTextFixed && !this.rules.replacesDefault) return;
    const name = site.entry ?? site.scripts.findLast(({ entry }) => entry)?.entry ?? "_start";
    const entries = program.definitionsOf(name).map(({ section }) => section);
    const first = this.order.between().sections.find(({ size }) => size > 0);
    const isOneFunction = first?.lastFunction?.isTyped && !first.lastFunction.previousInSection;
    const isHeader = first && (entries.length === 0 || !isOneFunction);
    const hold = { cause: "the program may be entered there, at an address that the link fixes" };
    const held = [...entries, ...(isHeader ? [first] : [])];
    if (first && held.includes(first) && !this.holds.has(first) && !site.hotGoesLast) {
      if (first.lastFunction) this.leaders.push(first);
      else this.veto ??= hold;
    }
    this.hold(held, hold);
  }

  private fenceOfSymbols(ranges: readonly MarkedRange[]): Hold | undefined {
    const { site, program, rules } = this;
    // The script may have put the two marks around everything.
    if (rules.replacesDefault && ranges.length > 0) {
      const fence = holdFor(ranges[0]);
      if (site.method === "gather") this.veto ??= fence;
      return fence;
    }
    if (!site.wantsSegments || site.method === "gather") return undefined;
    if (rules.replacesDefault) return { cause: "the linker script lays out the segments" };
    const [used] = addressTaken(program, END_OF_TEXT);
    return used ? { cause: `the program takes ${used} for the end of its code` } : undefined;
  }

  private encloseRanges(ranges: readonly MarkedRange[]): void {
    const { site, program } = this;
    const fromLto = program.objects.flatMap((each) => (each.isFromLto ? each.sections : []));
    const spans = ranges.map((range) => ({ range, ...this.membersOf(range) }));
    const uses = new Map<Section, number>();
    for (const section of spans.flatMap(({ sections }) => sections)) {
      uses.set(section, (uses.get(section) ?? 0) + 1);
    }
    for (const { range, sections, isCertain } of spans) {
      const { begin, end } = range;
      // Ordered code, which goes first or last, would land in the range.
      if (
        !end ||
        (!begin && !site.hotGoesLast) ||
        (begin && begin.section.prefix !== end.section.prefix)
      ) {
        this.veto ??= holdFor(range);
      }
      // Within one object, as in assembly, one section may well run on into the next.
      const spansObjects = begin?.section.object !== end?.section.object;
      const canCarry =
        range.isPair &&
        spansObjects &&
        isCertain &&
        fromLto.length === 0 &&
        site.canMoveColdCode &&
        !this.rules.replacesDefault &&
        (site.method === "sort" || sections.length <= MOST_GATHERED) &&
        sections.every((section) => uses.get(section) === 1 && !this.holdOf(section));
      if (canCarry && begin) this.enclose(sections, carry(begin, sections));
      else this.hold([...sections, ...(spansObjects ? fromLto : [])], holdFor(range));
    }
  }

  private membersOf({ begin, end }: MarkedRange): { sections: Section[]; isCertain: boolean } {
    const { sections, isCertain } = this.order.between(begin?.section, end?.section);
    // In a finished binary, a function that marks the end comes just after its own mark.
    const closing = end?.kind === "stub" ? this.program.definitionsOf(end.name) : [];
    const all = [...new Set([...sections, ...closing.map(({ section }) => section)])];
    if (!begin || !this.site.groupsByPrefix) return { sections: all, isCertain };
    const { prefix, isLarge } = begin.section;
    const alike = all.filter((each) => each.prefix === prefix && each.isLarge === isLarge);
    return { sections: alike, isCertain };
  }

  private encloseOcaml({ modules, system, opening, closing }: OcamlArea): void {
    const { canMoveColdCode, hotGoesLast } = this.site;
    const code = modules.flatMap((module) => this.membersOf(module).sections);
    const cause = "OCaml's runtime must find it between its module's code_begin and code_end";
    const ends = opening ? [opening, closing] : [closing];
    if (this.rules.replacesDefault || !code.every((section) => this.isFree(section))) {
      this.hold(code, { cause });
    } else if (canMoveColdCode) {
      const cold = code.filter((section) => !ends.includes(section));
      const carried = cold.sort((a, b) => this.order.compare(a, b)).concat(opening ?? []);
      this.enclose(code, { opening: [], carried, closing: [closing] });
    } else if (opening && !hotGoesLast) {
      // The area then reaches from the hot code to the last module, which the runtime comes after.
      this.enclose(code, { opening: [opening], carried: [], closing: [closing] });
      if (system) this.hold(this.membersOf(system).sections, holdFor(system));
    } else {
      this.hold(code, { cause, fix: "link through `tsreorder ldflags`" });
    }
  }

  private enclose(members: readonly Section[], enclosure: Enclosure): void {
    for (const section of members) this.enclosures.set(section, enclosure);
  }
}

function holdFor({ begin, end }: MarkedRange): Hold {
  const from = begin?.name ?? "the start";
  return { cause: `symbols mark the code from ${from} to ${end?.name ?? "the end"} as a range` };
}

/** The whole range moves. The function that a bare mark stands at stays first. */
function carry(begin: Mark, members: readonly Section[]): Enclosure {
  const firstCode = begin.kind === "bare" ? members.findIndex((each, at) => at && each.size) : 0;
  const opened = Math.min(Math.max(firstCode, 0) + 1, members.length - 1);
  return {
    opening: members.slice(0, opened),
    carried: members.slice(opened, -1),
    closing: members.slice(-1),
  };
}
