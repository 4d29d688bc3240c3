// The code of a link, and the linker's rules for which definition of a name counts.

import { STB_LOCAL, STB_WEAK } from "../../object/elf/constants";
import type { ByteSource } from "../../object/elf/source";
import { compareText, groupBy } from "../../support/collections";
import {
  type Candidate,
  type CodeObject,
  type Definition,
  nameOf,
  type Reference,
  type Referent,
  type Section,
  wholeOf,
} from "./code";
import { NameTable } from "./name-table";
import { mayBeDecorated, stemOf } from "./names";

/** The most that compilers align a function to, unless told otherwise. */
export const USUAL_ALIGNMENT = 16;

/** Tells apart objects whose paths say nothing, such as the temporary files of LTO. */
function labelOf(object: CodeObject): string {
  if (object.archive) return object.archive.slice(object.archive.lastIndexOf("/") + 1);
  const one = object.sections.find((section) => section.lastFunction)?.lastFunction;
  return one ? `${nameOf(one)} ${one.file} ${one.size}` : "";
}

/** As inline functions and templates are, which is the common case of many definitions. */
function isWeakComdat({ binding, section }: Definition): boolean {
  return binding === STB_WEAK && section.isComdat;
}

function byRank(a: Definition, b: Definition): number {
  return a.section.object.rank - b.section.object.rank;
}

/** What a link, and not the object itself, says of an object. */
export type ObjectPlace = Pick<
  CodeObject,
  "name" | "source" | "position" | "archive" | "isFromLto"
>;

export class Program {
  readonly names: NameTable;
  /** The shared libraries that it uses. Finding them takes time, so it is left until needed. */
  libraries: () => readonly ByteSource[] = () => [];
  /** The names that it leaves to shared libraries, where that is known. */
  imports: () => readonly string[] = () => [];
  sectionCount: number;

  /** In the order of arrival. */
  readonly objects: CodeObject[] = [];

  /** By the number of its name. */
  private readonly lastDefinitions: (Definition | undefined)[] = [];
  /** The names that may have a clone suffix or a hash. */
  private readonly decorated = new Set<string>();
  private stems: Map<string, string[]> | undefined;

  /**
   * `mayDropObjects`: the linker also shows objects that it then leaves out, as --start-lib does.
   * The numbers of names and sections go on from those of `earlier`, whose objects it can then adopt.
   */
  constructor(
    private readonly mayDropObjects = false,
    earlier?: Program,
  ) {
    this.names = earlier?.names ?? new NameTable();
    this.sectionCount = earlier?.sectionCount ?? 0;
  }

  addObject(fields: ObjectPlace): CodeObject {
    const { name, source, position, archive, isFromLto } = fields;
    const id = this.objects.length;
    const contents = { sections: [], functions: [], marks: [], records: [] };
    const object = { id, name, source, position, archive, isFromLto, ...contents, rank: 0 };
    this.objects.push(object);
    return object;
  }

  /** Adds an object of the earlier program, which is then of no more use. */
  adopt(object: CodeObject, place: ObjectPlace): void {
    Object.assign(object, place, { id: this.objects.length, rank: 0 });
    this.objects.push(object);
    const { functions } = object;
    for (let at = 0; at < functions.length; at++) this.enterName(functions[at]);
  }

  /** Takes a section whose `id` is `sectionCount`. */
  addSection(section: Section): Section {
    this.sectionCount++;
    if (section.isMovable) section.object.sections.push(section);
    return section;
  }

  /** A definition whose name may be decorated must come with it. */
  define(definition: Definition): Definition {
    const { section } = definition;
    definition.previousInSection = section.lastFunction;
    section.lastFunction = definition;
    section.object.functions.push(definition);
    this.enterName(definition);
    return definition;
  }

  /** Adds code that is known by its names alone, in a section of its own. */
  addFunction(
    place: Pick<Section, "object" | "index" | "size" | "alignment" | "isMovable"> &
      Partial<Pick<Section, "isLarge">>,
    aliases: readonly { name: string; binding: number; file: string }[],
  ): Section {
    const section = this.addSection({
      id: this.sectionCount,
      object: place.object,
      index: place.index,
      size: place.size,
      alignment: place.alignment,
      prefix: "",
      isMovable: place.isMovable,
      isLarge: place.isLarge ?? false,
      isComdat: false,
      lastFunction: undefined,
      knownName: `${place.isLarge ? ".ltext" : ".text"}.${aliases[0]?.name ?? ""}`,
      referents: undefined,
      shape: 0,
    });
    for (const { name, binding, file } of aliases) {
      this.define(wholeOf(section, name, this.names.ofText(name), binding, file));
    }
    return section;
  }

  /**
   * The objects in about the linker's order. The order in which they were added will not do: it
   * changes from run to run when the linker uses threads.
   */
  objectsInOrder(): readonly CodeObject[] {
    const labels: string[] = [];
    const label = (object: CodeObject): string => {
      labels[object.id] ??= labelOf(object);
      return labels[object.id];
    };
    const ordered = [...this.objects].sort(
      (a, b) => a.position - b.position || compareText(label(a), label(b)),
    );
    for (const [rank, object] of ordered.entries()) object.rank = rank;
    return ordered;
  }

  /** The name of every function. Reads every object again. */
  allNames(): string[] {
    return this.lastDefinitions.flatMap((definition) => (definition ? nameOf(definition) : []));
  }

  /** Every definition of a name, also those that lose to another. */
  definitionsOf(name: string | number): Definition[] {
    const all: Definition[] = [];
    const id = typeof name === "string" ? this.names.ofText(name) : name;
    for (let each = this.lastDefinitions[id]; each; each = each.previousOfName) {
      if (typeof name === "string") each.knownName = name;
      all.push(each);
    }
    return all;
  }

  /** The names that differ from this stem at most by clone suffixes and hashes. */
  namesWithStem(stem: string): string[] {
    this.stems ??= groupBy([...this.decorated], stemOf);
    const others = (this.stems.get(stem) ?? []).filter((name) => name !== stem).sort();
    return this.definitionsOf(stem).length > 0 ? [stem, ...others] : others;
  }

  /** The functions of this name: the global one first, then each static one. */
  candidates(name: string | number): Candidate[] {
    const all = this.definitionsOf(name);
    if (all.length <= 1) return all.length === 0 ? [] : [all];
    all.reverse().sort(byRank);
    if (all.every(isWeakComdat)) return [all];
    const locals = all.filter(({ binding }) => binding === STB_LOCAL);
    return [
      this.prevailing(all.filter(({ binding }) => binding !== STB_LOCAL)),
      locals.filter(({ section }) => section.isComdat),
      ...locals.filter(({ section }) => !section.isComdat).map((definition) => [definition]),
    ].filter((candidate) => candidate.length > 0);
  }

  /** The function that a reference comes to mean; undefined if no object here defines it. */
  resolve(reference: Reference | Referent): Candidate | undefined {
    if (typeof reference !== "object") {
      const first = this.candidates(reference)[0];
      return first?.[0].binding === STB_LOCAL ? undefined : first;
    }
    if (!reference.section.isComdat) return [reference];
    const copies = this.candidates(reference.nameId).find((each) => each.includes(reference));
    return copies ?? [reference];
  }

  private enterName(definition: Definition): void {
    const { nameId, knownName } = definition;
    while (this.lastDefinitions.length <= nameId) this.lastDefinitions.push(undefined);
    definition.previousOfName = this.lastDefinitions[nameId];
    this.lastDefinitions[nameId] = definition;
    if (knownName !== undefined && mayBeDecorated(knownName)) this.decorated.add(knownName);
    this.stems = undefined;
  }

  /** Which COMDAT copy is kept cannot be known here, so all count: the linker ignores the others. */
  private prevailing(globals: Definition[]): Candidate {
    if (this.mayDropObjects) return globals;
    const strong = globals.filter(({ binding }) => binding !== STB_WEAK);
    const winners = strong.length > 0 ? strong : globals;
    return winners.filter(({ section }, at) => at === 0 || section.isComdat);
  }
}
