// The code of a link: objects, their movable sections, and the functions in those.

import { STB_LOCAL, STB_WEAK } from "../elf/constants";
import { ElfFile } from "../elf/file";
import type { ByteSource } from "../elf/source";
import { append, compareText } from "../support/collections";
import { stemOf } from "./names";

/** The prefixes of section names that linkers group by, in gold's order; "" is all the rest. */
export const PREFIXES = ["unlikely", "exit", "startup", "hot", "sorted", ""] as const;
export type Prefix = (typeof PREFIXES)[number];

export interface CodeObject {
  readonly name: string;
  /** Missing for code that is known only by name. */
  readonly source?: ByteSource;
  /** Where its file stands on the linker's command line; Infinity if it is not there. */
  readonly position: number;
  /** The archive that it came from, if any. */
  readonly archive?: string;
  /** The movable ones, by index. */
  readonly sections: Section[];
  readonly records: CallRecord[];
  /** Its place in `Program.objectsInOrder()`. */
  rank: number;
}

/** The unit of layout. */
export interface Section {
  readonly object: CodeObject;
  readonly index: number;
  readonly size: number;
  readonly alignment: number;
  readonly prefix: Prefix;
  /** False outside .text: the linker keeps sections such as .init in an order that matters. */
  readonly isMovable: boolean;
  /** In a COMDAT group: of its copies in several objects, the linker keeps one. */
  readonly isComdat: boolean;
  /** With aliases. */
  functions: Definition[];
  /** Filled in by `sectionName`. */
  name: string | undefined;
  /** What its relocations name, where that was asked for. */
  references: Reference[] | undefined;
  /** Equal for sections that differ at most in `references`; 0 unless that was asked for. */
  shape: number;
}

export interface Definition {
  readonly name: string;
  readonly section: Section;
  readonly offset: number;
  readonly size: number;
  readonly binding: number;
  /** The source file that the symbol table gives; may be "". */
  readonly file: string;
}

/** Code in the same object, or the name of a global symbol. */
export type Reference = Definition | string;

/** What a compiler wrote into an object about one function. */
export interface CallRecord {
  readonly caller: Reference;
  entries: number;
  hottestBlock: number;
  readonly calls: { readonly callee: Reference; readonly count: number }[];
}

/** One function of the finished program: every definition that may turn out to be the kept one. */
export type Candidate = readonly Definition[];

export function sectionName(section: Section): string {
  const { source, sections } = section.object;
  if (section.name === undefined && source) {
    const elf = new ElfFile(source);
    for (const each of sections) each.name = elf.sectionName(each.index);
    section.name ??= elf.sectionName(section.index);
  }
  return section.name ?? "";
}

export function newSection(
  fields: Omit<Section, "functions" | "name" | "references" | "shape">,
  name?: string,
): Section {
  const { object, index, size, alignment, prefix, isMovable, isComdat } = fields;
  const section: Section = {
    object,
    index,
    size,
    alignment,
    prefix,
    isMovable,
    isComdat,
    functions: NO_FUNCTIONS,
    name,
    references: undefined,
    shape: 0,
  };
  if (isMovable) object.sections.push(section);
  return section;
}

const NO_FUNCTIONS: Definition[] = [];

/** Tells apart objects whose paths say nothing, such as the temporary files of LTO. */
function labelOf(object: CodeObject): string {
  if (object.archive) return object.archive.slice(object.archive.lastIndexOf("/") + 1);
  const first = object.sections.find((section) => section.functions.length > 0)?.functions[0];
  return first ? `${first.name} ${first.file} ${first.size}` : "";
}

export class Program {
  /** Shared libraries that the link uses. */
  readonly libraries: ByteSource[] = [];

  private readonly objects: CodeObject[] = [];
  private readonly definitions = new Map<string, Definition[]>();
  private readonly namesByStem = new Map<string, string[]>();

  /** `mayDropObjects`: the linker also shows objects that it then leaves out, as --start-lib does. */
  constructor(private readonly mayDropObjects = false) {}

  addObject(fields: Pick<CodeObject, "name" | "source" | "position" | "archive">): CodeObject {
    const object = { ...fields, sections: [], records: [], rank: 0 };
    this.objects.push(object);
    return object;
  }

  define(definition: Definition): void {
    const { name, section } = definition;
    if (section.functions === NO_FUNCTIONS) section.functions = [definition];
    else section.functions.push(definition);
    if (this.definitions.get(name)?.push(definition)) return;
    this.definitions.set(name, [definition]);
    const stem = stemOf(name);
    if (stem !== name) append(this.namesByStem, stem, name);
  }

  /**
   * The objects in about the linker's order. The order in which they were added will not do: it
   * changes from run to run when the linker uses threads.
   */
  objectsInOrder(): readonly CodeObject[] {
    const labels = new Map(this.objects.map((object) => [object, labelOf(object)]));
    const ordered = [...this.objects].sort(
      (a, b) => a.position - b.position || compareText(labels.get(a) ?? "", labels.get(b) ?? ""),
    );
    for (const [rank, object] of ordered.entries()) object.rank = rank;
    return ordered;
  }

  names(): Iterable<string> {
    return this.definitions.keys();
  }

  /** Every definition of a name, also those that lose to another. */
  definitionsOf(name: string): readonly Definition[] {
    return this.definitions.get(name) ?? NO_FUNCTIONS;
  }

  /** The names that differ from this stem at most by clone suffixes and hashes. */
  namesWithStem(stem: string): readonly string[] {
    const others = this.namesByStem.get(stem) ?? [];
    return this.definitions.has(stem) ? [stem, ...others] : others;
  }

  /** The functions of this name: the global one first, then each static one. */
  candidates(name: string): Candidate[] {
    const all = this.definitionsOf(name);
    if (all.length <= 1) return all.length === 0 ? [] : [all];
    const sorted = [...all].sort((a, b) => a.section.object.rank - b.section.object.rank);
    const locals = sorted.filter(({ binding }) => binding === STB_LOCAL);
    return [
      this.prevailing(sorted.filter(({ binding }) => binding !== STB_LOCAL)),
      locals.filter(({ section }) => section.isComdat),
      ...locals.filter(({ section }) => !section.isComdat).map((definition) => [definition]),
    ].filter((candidate) => candidate.length > 0);
  }

  /** The function that a reference comes to mean; undefined if no object here defines it. */
  resolve(reference: Reference): Candidate | undefined {
    if (typeof reference === "string") {
      const [first] = this.candidates(reference);
      return first?.[0].binding === STB_LOCAL ? undefined : first;
    }
    if (!reference.section.isComdat) return [reference];
    return this.candidates(reference.name).find((each) => each.includes(reference)) ?? [reference];
  }

  /** Which COMDAT copy is kept cannot be known here, so all count: the linker ignores the others. */
  private prevailing(globals: Definition[]): Candidate {
    if (this.mayDropObjects) return globals;
    const strong = globals.filter(({ binding }) => binding !== STB_WEAK);
    const winners = strong.length > 0 ? strong : globals;
    return winners.filter(({ section }, at) => at === 0 || section.isComdat);
  }
}
