// Which members of the archives a link will take, and in what order. The linker has not run yet, so this
// follows the undefined symbols as it would: gold and GNU ld search each archive where it stands, and
// lld remembers them all. The order says which copy of a COMDAT will be kept.
//
// In the end it errs towards too many, and takes whatever any archive has for a symbol that is still
// undefined. A member too many costs the time to read it. One too few could hide a mark, or leave its
// code unordered.

import type { LinkFlags } from "../../linker/command-line/flags";
import type { Input } from "../../linker/command-line/inputs";
import { traitsOf } from "../../linker/traits";
import { forEachIndexed } from "../../object/elf/archive";
import { SHT_LLVM_DEPENDENT_LIBRARIES, STB_LOCAL, STB_WEAK } from "../../object/elf/constants";
import { ElfFile } from "../../object/elf/file";
import { importsOf } from "../../object/elf/libraries";
import { fileSource, Scratch } from "../../object/elf/source";
import type { NameTable } from "../../order/program/name-table";
import { TsreorderError } from "../../support/errors";
import { splitWords } from "../../support/raw-bytes";
import { holdsLtoCode } from "../lto";
import { type FrontFile, membersOf, type OpenMember, plainFile } from "./files";

/** `elf` lasts until the next call. */
export type Visit = (file: FrontFile, elf?: ElfFile) => void;

/** It can be opened once. */
interface Member {
  open: OpenMember | undefined;
}

interface Archive {
  readonly members: readonly Member[];
  /** The index: each symbol's number, and its member. */
  readonly symbols: number[];
  readonly providers: (Member | undefined)[];
}

const [UNSEEN, WANTED, DEFINED] = [0, 1, 2];

/** The visitor, and then the linker, will say what is wrong with a file. */
function unlessDamaged<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof TsreorderError && error.code === "BAD_ELF") return undefined;
    throw error;
  }
}

class Resolver {
  /** What the objects so far ask for with `#pragma comment(lib, ...)`. */
  readonly dependentLibraries = new Set<string>();

  private readonly archives = new Map<string, Archive>();
  /** These two are by the number of a name. */
  private readonly states: number[] = [];
  private readonly remembered: (Member | undefined)[] = [];
  private readonly scratch = new Scratch();

  constructor(
    private readonly names: NameTable,
    private readonly remembers: boolean,
    private readonly visit: Visit,
  ) {}

  wantNames(names: readonly string[]): void {
    this.want(names.map((name) => this.names.ofText(name)));
  }

  add(input: Input): void {
    if (input.kind !== "archive" && input.kind !== "thin") this.want(this.load(plainFile(input)));
    else if (input.isWhole)
      for (const member of this.archiveOf(input).members) this.take(member, input.position);
    else this.search([input]);
  }

  /** Goes round the archives among these until none has anything more. */
  search(inputs: readonly Input[]): void {
    const archives = inputs
      .filter(({ kind }) => kind === "archive" || kind === "thin")
      .map((each) => ({ archive: this.archiveOf(each), position: each.position }));
    for (let hasMore = true; hasMore; ) {
      hasMore = false;
      for (const { archive, position } of archives)
        while (this.searchOnce(archive, position)) hasMore = archives.length > 1;
    }
  }

  takeAll(): void {
    for (const { members } of this.archives.values())
      for (const member of members) this.take(member);
  }

  private searchOnce({ symbols, providers }: Archive, position: number): boolean {
    let hasTaken = false;
    for (let at = 0; at < symbols.length; at++) {
      const id = symbols[at];
      const member = providers[at];
      if (this.states[id] !== WANTED) {
        if (this.remembers) this.remembered[id] ??= member;
      } else if (member?.open) {
        this.take(member, position);
        hasTaken = true;
      }
    }
    return hasTaken && !this.remembers;
  }

  private take(member: Member, position?: number): void {
    const { open } = member;
    if (!open) return;
    member.open = undefined;
    this.want(this.load(open(position)));
  }

  /** lld takes a member as soon as it is wanted, and what that one wants before anything else. */
  private want(ids: number[]): void {
    const stack = ids.reverse();
    for (let id = stack.pop(); id !== undefined; id = stack.pop()) {
      if (this.stateOf(id) !== UNSEEN) continue;
      this.states[id] = WANTED;
      const member = this.remembered[id];
      const open = member?.open;
      if (!open) continue;
      member.open = undefined;
      for (const more of this.load(open()).reverse()) stack.push(more);
    }
  }

  /** Returns the symbols that the file needs. */
  private load(file: FrontFile): number[] {
    const needed: number[] = [];
    const elf = unlessDamaged(() =>
      file.kind === "other" ? undefined : new ElfFile(this.scratch.lend(file.source)),
    );
    unlessDamaged(() => {
      if (elf && file.kind === "shared")
        needed.push(...importsOf(elf).map((name) => this.names.ofText(name)));
      if (elf && file.kind === "object") this.noteDependentLibraries(elf);
      const symbols = file.kind === "object" ? elf?.symbols() : undefined;
      for (let index = 1; symbols && index < symbols.count; index++) {
        const [binding, isUndefined] = [symbols.binding(index), symbols.isUndefined(index)];
        if (binding === STB_LOCAL || (isUndefined && binding === STB_WEAK)) continue;
        const id = this.names.ofBytes(symbols.names.view, symbols.nameOffset(index));
        if (this.stateOf(id) === UNSEEN && isUndefined) needed.push(id);
        else if (!isUndefined) this.states[id] = DEFINED;
      }
    });
    this.visit(file, elf);
    return needed;
  }

  private noteDependentLibraries(elf: ElfFile): void {
    const section = elf.sectionTypes.indexOf(SHT_LLVM_DEPENDENT_LIBRARIES);
    if (section < 0) return;
    for (const name of splitWords(elf.sectionContents(section))) this.dependentLibraries.add(name);
  }

  private archiveOf(input: Input): Archive {
    const known = this.archives.get(input.path);
    if (known) return known;
    const byHeader = new Map(
      [...membersOf(input)].map(([header, open]): [number, Member] => [header, { open }]),
    );
    const archive: Archive = { members: [...byHeader.values()], symbols: [], providers: [] };
    this.archives.set(input.path, archive);
    const hasIndex = forEachIndexed(fileSource(input.path), (view, name, header) => {
      const id = this.names.ofBytes(view, name);
      this.stateOf(id);
      archive.symbols.push(id);
      archive.providers.push(byHeader.get(header));
    });
    if (!hasIndex) for (const member of archive.members) this.take(member);
    return archive;
  }

  /** Also keeps the lists without holes, which would slow them down. */
  private stateOf(id: number): number {
    while (this.states.length <= id) {
      this.states.push(UNSEEN);
      this.remembered.push(undefined);
    }
    return this.states[id];
  }
}

function linksDependentLibraries(flags: LinkFlags, linker: string): boolean {
  const last = flags.args.findLast(({ name }) => name.endsWith("dependent-libraries"));
  return traitsOf(linker).linksDependentLibraries && last?.name !== "no-dependent-libraries";
}

/** Visits each file of the link once. Returns whether some of them are for LTO. */
export function visitInputs(
  flags: LinkFlags,
  linker: string,
  names: NameTable,
  visit: Visit,
): boolean {
  const resolver = new Resolver(names, traitsOf(linker).remembersArchives, visit);
  const inputs = [...flags.inputs()];
  resolver.wantNames([
    ...["undefined", "require-defined", "export-dynamic-symbol", "entry"].flatMap((name) =>
      flags.valuesOf(name),
    ),
    ...flags.valuesOf("wrap").flatMap((name) => [name, `__wrap_${name}`]),
    ...flags.valuesOf("defsym").flatMap((text) => text.match(/[\w.$]+/g) ?? []),
  ]);
  const seen = new Set<string>();
  const add = (input: Input): void => {
    const { path, kind } = input;
    if (!seen.has(path) || kind === "archive" || kind === "thin") resolver.add(input);
    seen.add(path);
  };
  for (const [at, input] of inputs.entries()) {
    const { group } = input;
    add(input);
    if (group !== 0 && inputs[at + 1]?.group !== group)
      resolver.search(inputs.filter((each) => each.group === group));
  }
  resolver.wantNames(["_start"]);
  resolver.search(inputs);
  // The set grows while it is gone through, since one library's members may ask for another.
  for (const name of linksDependentLibraries(flags, linker) ? resolver.dependentLibraries : []) {
    for (const input of flags.dependentLibrary(name).filter(({ path }) => !seen.has(path))) {
      inputs.push(input);
      add(input);
    }
  }
  // What LTO's code will need cannot be known yet.
  const hasLto = inputs.some(holdsLtoCode);
  if (hasLto || flags.mayWantAnySymbol) resolver.takeAll();
  return hasLto;
}
