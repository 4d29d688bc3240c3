// Which members of the archives a link will take. The linker has not run yet, so this follows the
// undefined symbols itself. It errs towards too many: any archive may serve any object, wherever the two
// stand, and even if a shared library has the symbol. A member too many
// costs the time to read it. One too few could hide a mark, or leave its code unordered.

import type { LinkFlags } from "../command-line/flags";
import type { Input } from "../command-line/inputs";
import { forEachIndexed } from "../elf/archive";
import { STB_LOCAL, STB_WEAK } from "../elf/constants";
import { ElfFile } from "../elf/file";
import { importsOf } from "../elf/libraries";
import { fileSource, Scratch } from "../elf/source";
import { holdsLtoCode } from "../link/lto";
import type { NameTable } from "../program/name-table";
import { TsreorderError } from "../support/errors";
import { type FrontFile, membersOf, plainFile } from "./files";

/** `elf` lasts until the next call. */
export type Visit = (file: FrontFile, elf?: ElfFile) => void;

type Member = { open: (() => FrontFile) | undefined };

const DEFINED = 1;
const WANTED = 2;

class Resolver {
  /** These two are by the number of a name. */
  private readonly providers: (Member | undefined)[] = [];
  private readonly states: number[] = [];
  private readonly wanted: number[] = [];
  private readonly scratch = new Scratch();

  constructor(
    private readonly names: NameTable,
    private readonly visit: Visit,
  ) {}

  want(id: number): void {
    if (this.stateOf(id) !== 0) return;
    this.states[id] = WANTED;
    this.wanted.push(id);
  }

  offer(input: Input, takesAll: boolean): void {
    const members = new Map([...membersOf(input)].map(([offset, open]) => [offset, { open }]));
    const hasIndex =
      !takesAll &&
      forEachIndexed(fileSource(input.path), (view, name, offset) => {
        const id = this.names.ofBytes(view, name);
        this.stateOf(id);
        this.providers[id] ??= members.get(offset);
      });
    if (!hasIndex) for (const member of members.values()) this.take(member);
  }

  load(file: FrontFile): void {
    let elf: ElfFile | undefined;
    try {
      elf = file.kind === "object" ? new ElfFile(this.scratch.lend(file.source)) : undefined;
      if (elf) this.readSymbols(elf);
    } catch (error) {
      // The visitor, and then the linker, will say what is wrong with it.
      if (!(error instanceof TsreorderError && error.code === "BAD_ELF")) throw error;
    }
    this.visit(file, elf);
  }

  /** Takes members until no more are wanted. */
  settle(): void {
    for (let at = 0; at < this.wanted.length; at++) {
      const id = this.wanted[at];
      if (this.states[id] === WANTED) this.take(this.providers[id]);
    }
  }

  private take(member: Member | undefined): void {
    const open = member?.open;
    if (!open) return;
    member.open = undefined;
    this.load(open());
  }

  private readSymbols(elf: ElfFile): void {
    const symbols = elf.symbols();
    for (let index = 1; symbols && index < symbols.count; index++) {
      const binding = symbols.binding(index);
      const isUndefined = symbols.isUndefined(index);
      if (binding === STB_LOCAL || (isUndefined && binding === STB_WEAK)) continue;
      const id = this.names.ofBytes(symbols.names.view, symbols.nameOffset(index));
      if (isUndefined) this.want(id);
      else if (this.stateOf(id) !== DEFINED) this.states[id] = DEFINED;
    }
  }

  /** Also keeps the lists without holes, which would slow them down. */
  private stateOf(id: number): number {
    while (this.states.length <= id) this.providers[this.states.push(0) - 1] = undefined;
    return this.states[id];
  }
}

function undefinedIn(library: FrontFile): string[] {
  try {
    return importsOf(new ElfFile(library.source));
  } catch (error) {
    if (error instanceof TsreorderError) return [];
    throw error;
  }
}

/** Visits each file of the link once. Returns whether some of them are for LTO. */
export function visitInputs(flags: LinkFlags, names: NameTable, visit: Visit): boolean {
  const resolver = new Resolver(names, visit);
  const seen = new Set<string>();
  const isFirst = ({ path, isWhole }: Input): boolean =>
    seen.size < seen.add(`${isWhole}${path}`).size;
  const inputs = flags.inputs().filter(isFirst);
  // What LTO's code will need cannot be known yet.
  const hasLto = inputs.some(holdsLtoCode);
  const roots = [
    flags.last("entry") ?? "_start",
    ...["undefined", "require-defined", "export-dynamic-symbol"].flatMap((name) =>
      flags.valuesOf(name),
    ),
    ...flags.valuesOf("wrap").flatMap((name) => [name, `__wrap_${name}`]),
    ...flags.valuesOf("defsym").flatMap((text) => text.match(/[\w.$]+/g) ?? []),
  ];
  for (const input of inputs) {
    if (input.kind === "archive" || input.kind === "thin") {
      resolver.offer(input, input.isWhole || hasLto || flags.mayWantAnySymbol);
    } else {
      const file = plainFile(input);
      resolver.load(file);
      if (file.kind === "shared") roots.push(...undefinedIn(file));
    }
  }
  for (const name of roots) resolver.want(names.ofText(name));
  resolver.settle();
  return hasLto;
}
