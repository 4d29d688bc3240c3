// The pieces of a program: objects, their code sections, and the functions in those. A large link
// has hundreds of thousands, so each is one small record, and names are read only when asked for.

import { ElfFile } from "../../object/elf/file";
import type { ByteSource } from "../../object/elf/source";

/** The prefixes of section names that linkers group by, in gold's order; "" is all the rest. */
export const PREFIXES = ["unlikely", "exit", "startup", "hot", "sorted", ""] as const;
export type Prefix = (typeof PREFIXES)[number];

export interface CodeObject {
  /** Counts from 0 in the order of arrival. */
  readonly id: number;
  readonly name: string;
  /** Missing for code that is known only by name. */
  readonly source?: ByteSource;
  /** Where its file stands on the linker's command line; Infinity if it is not there. */
  readonly position: number;
  /** The archive that it came from, if any. */
  readonly archive?: string;
  /** Whether LTO made it, so that nobody but the linker knows where it goes among the others. */
  readonly isFromLto?: boolean;
  /** The ordinary code sections, by index. */
  readonly sections: Section[];
  /** In the order of the symbol table. Some may be in code that is not ordinary. */
  readonly functions: Definition[];
  readonly marks: Mark[];
  readonly records: CallRecord[];
  /** The numbers of the names that it uses and does not define, but for those of C++ members. */
  imports?: readonly number[];
  /** The sections that may run on into the next one, and those next ones. */
  joined?: readonly Section[];
  /** Its place in `Program.objectsInOrder()`. */
  rank: number;
}

/** The unit of layout. */
export interface Section {
  /** Below the program's `sectionCount`, for tables on the side. It changes from run to run. */
  readonly id: number;
  readonly object: CodeObject;
  readonly index: number;
  readonly size: number;
  readonly alignment: number;
  readonly prefix: Prefix;
  /**
   * False for sections such as .init, whose order always matters. Whether other code may move in a
   * given link is for `Placement` to say.
   */
  readonly isMovable: boolean;
  /** In .ltext, where clang puts the code of the large code model. */
  readonly isLarge: boolean;
  /** In a COMDAT group: of its copies in several objects, the linker keeps one. */
  readonly isComdat: boolean;
  /** See `functionsIn`. */
  lastFunction: Definition | undefined;
  /** See `sectionName`. */
  knownName: string | undefined;
  /** What its relocations name, where that was asked for. */
  referents: Referent[] | undefined;
  /** Equal for sections that differ at most in `referents`; 0 unless that was asked for. */
  shape: number;
}

export interface Definition {
  readonly nameId: number;
  /** Its index in the object's symbol table. */
  readonly symbol: number;
  readonly section: Section;
  readonly offset: number;
  readonly size: number;
  readonly binding: number;
  /** False for a label that does not say that it is a function. */
  readonly isTyped: boolean;
  /** The source file that the symbol table gives; may be "". */
  readonly file: string;
  /** See `nameOf`. */
  knownName: string | undefined;
  previousInSection: Definition | undefined;
  previousOfName: Definition | undefined;
}

/** A symbol that may be there to mark where some stretch of code begins or ends. */
export interface Mark {
  readonly name: string;
  readonly section: Section;
  /** Its index in the object's symbol table. */
  readonly symbol: number;
  readonly isLocal: boolean;
  /** `bare`: no code follows it in its section. `stub`: a function that does next to nothing. */
  readonly kind: "bare" | "label" | "stub";
  readonly size: number;
}

/** How the names of C++ members start. They are most names, and mark nothing. */
export const MEMBER_PREFIX = "_ZN";

/** A longer function does real work, whatever its name. */
export const LONGEST_STUB = 64;

/** What a relocation refers to: a function in the same object, or the number of a global symbol's name. */
export type Referent = Definition | number;

/** A function in the same object, or a global symbol's name. */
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

/** With aliases, in the order of the symbol table. */
export function functionsIn(section: Section): Definition[] {
  const functions: Definition[] = [];
  for (let each = section.lastFunction; each; each = each.previousInSection) functions.push(each);
  return functions.reverse();
}

// Opening an object is the cost, so each of these two names everything in it at once.

export function sectionName(section: Section): string {
  const { source, sections } = section.object;
  if (section.knownName === undefined && source) {
    const elf = new ElfFile(source);
    for (const each of [section, ...sections]) each.knownName ??= elf.sectionName(each.index);
  }
  return section.knownName ?? "";
}

export function nameOf(definition: Definition): string {
  const { source, sections } = definition.section.object;
  if (definition.knownName === undefined && source) {
    const symbols = new ElfFile(source).symbols();
    for (const each of [definition.section, ...sections].flatMap(functionsIn)) {
      each.knownName ??= symbols?.name(each.symbol);
    }
  }
  return definition.knownName ?? "";
}

/** Stands for a section that is meant as a whole, under the name that it is to go by. */
export function wholeOf(
  section: Section,
  name: string,
  nameId = -1,
  binding = 0,
  file = "",
): Definition {
  return {
    nameId,
    symbol: 0,
    section,
    offset: 0,
    size: section.size,
    binding,
    isTyped: true,
    file,
    knownName: name,
    previousInSection: undefined,
    previousOfName: undefined,
  };
}
