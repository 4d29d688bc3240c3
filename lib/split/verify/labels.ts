// Works out, from the code of the object as it was, what each word of data that leads into a function
// is for. A table of distances starts where a jump is seen to count from, and nowhere else.

import { SHF_ALLOC, SHF_EXECINSTR, STB_LOCAL, STT_SECTION } from "../../object/elf/constants";
import type { Address, ObjectFile } from "../../object/rewrite/object";
import type { Relocation } from "../../object/rewrite/output";
import { isJump, Kind } from "../../object/x86/decode";
import { isRelative, meaningOf, POINTER_SIZE } from "../../object/x86/relocations";
import { append, groupBy } from "../../support/collections";
import { Body, isColdPartOf, type Step } from "./body";
import { Flow, type Subject } from "./flow";
import { FIELD, type Side } from "./side";
import type { TableReader } from "./tables";

/** These stand for `jmp *%REGISTER` in code that is hardened against speculation. */
const THUNK = /^__(x86_indirect_thunk|llvm_retpoline|llvm_lvi_thunk|llvm_external_retpoline)/;

/** Whether an instruction jumps to an address that the program may have worked out. */
export function isComputedJump({ symbols }: ObjectFile, part: Side, index: number): boolean {
  const kind = part.all.kinds[index];
  if (kind !== Kind.IndirectJump && !isJump(kind)) return false;
  const [relocation] = part.relocationsOf(index);
  if (kind === Kind.IndirectJump)
    return !relocation || meaningOf(relocation) !== "indirectDistance";
  return !!relocation && THUNK.test(symbols.name(relocation.symbol));
}

interface Extent {
  readonly start: number;
  readonly end: number;
}

/** A word of data, and the section that has it. */
export interface Word {
  readonly section: number;
  readonly was: Relocation;
}

interface Table extends Subject {
  readonly section: number;
  readonly extents: readonly Extent[];
  /** By an entry's offset. */
  readonly targets: ReadonlyMap<number, Address>;
}

/** What a section of data holds, and who points into it. */
interface Data {
  readonly variables: (Extent & { readonly isGlobal: boolean })[];
  readonly pointers: { readonly from: number; readonly offset: number }[];
}

/** It goes through the object once, if any of its functions has a table. */
export class DataSurvey {
  private found: Map<number, Data> | undefined;

  constructor(private readonly object: ObjectFile) {}

  of(section: number): Data {
    this.found ??= this.survey();
    return this.found.get(section) ?? { variables: [], pointers: [] };
  }

  private survey(): Map<number, Data> {
    const { object } = this;
    const { elf, symbols } = object;
    const flagsOf = (section: number): number =>
      elf.sectionFlags(section) & (SHF_ALLOC | SHF_EXECINSTR);
    const found = new Map<number, Data>();
    // Only a section with relocations can hold a table.
    for (let section = 1; section < elf.sectionCount; section++)
      if (object.relocatedBy[section] && flagsOf(section) === SHF_ALLOC)
        found.set(section, { variables: [], pointers: [] });
    for (let symbol = 1; symbol < symbols.count; symbol++) {
      const data = found.get(symbols.section(symbol));
      if (!data || symbols.type(symbol) === STT_SECTION) continue;
      const start = symbols.value(symbol);
      const end = start + (symbols.size(symbol) || 1);
      data.variables.push({ start, end, isGlobal: symbols.binding(symbol) !== STB_LOCAL });
    }
    for (let from = 1; from < elf.sectionCount; from++) {
      if (!object.relocatedBy[from] || !(flagsOf(from) & SHF_ALLOC)) continue;
      const relocations = object.relocationsOf(from);
      for (let entry = 0; entry < relocations.count; entry++) {
        const data = found.get(symbols.section(relocations.symbol(entry)));
        if (!data) continue;
        const relocation = relocations.get(entry);
        const bias = flagsOf(from) & SHF_EXECINSTR && isRelative(relocation) ? FIELD : 0;
        data.pointers.push({ from, offset: object.addressOf(relocation).offset + bias });
      }
    }
    return found;
  }
}

function covers({ start, end }: Extent, offset: number): boolean {
  return offset >= start && offset < end;
}

export class Labels {
  private readonly body: Body;
  /** By section of data: the places that the function's steps name. */
  private readonly named = new Map<number, { step: Step; field: number; offset: number }[]>();
  private tables: Table[];
  private dispatchers = new Map<Step, Set<Table>>();
  private readonly provenTables = new Set<Table>();
  /** Where their entries lead, by section and offset. */
  private readonly proven = new Map<string, number>();

  /** `words` lead into `own`, and so do the `jumpers`, which are sections of code. */
  constructor(
    private readonly object: ObjectFile,
    reader: TableReader,
    private readonly data: DataSurvey,
    private readonly own: Side,
    words: readonly Word[],
    jumpers: readonly number[],
    private readonly taken: readonly number[],
  ) {
    const entries = this.withNeighbours(words);
    const homes = entries.map(({ was }) => object.addressOf(was).section);
    this.body = new Body(object, reader, own, [...jumpers, ...homes]);
    const holders = new Set(words.map(({ section }) => section));
    for (const step of this.body.steps) {
      for (const relocation of step.relocations) {
        const { section, offset } = object.addressOf(relocation);
        if (!holders.has(section)) continue;
        const field = relocation.offset;
        const bias = isRelative(relocation) ? step.end - field : 0;
        append(this.named, section, { step, field, offset: offset + bias });
      }
    }
    const absolute = this.absoluteTables(entries.filter(({ was }) => meaningOf(was) === "pointer"));
    const relative = entries.filter(({ was }) => meaningOf(was) === "distance");
    // At first any place that the code names may start a table. Then only those that jumps count from.
    this.tables = [...absolute, ...this.relativeTables(relative, () => true)];
    for (let count = -1; count !== this.tables.length; ) {
      count = this.tables.length;
      this.settle();
      const used = new Set([...this.dispatchers.values()].flatMap((tables) => [...tables]));
      const bases = new Set(
        [...used].map(({ section, extents }) => `${section} ${extents[0].start}`),
      );
      const isBase = (section: number, offset: number): boolean =>
        bases.has(`${section} ${offset}`);
      if (this.tables.some((table) => table.isRelative && !used.has(table)))
        this.tables = [...absolute, ...this.relativeTables(relative, isBase)];
    }
    for (const { section, targets } of this.provenTables)
      for (const [entry, { offset }] of targets) this.proven.set(`${section} ${entry}`, offset);
  }

  /** Where in the function a word leads, if it is in a table that serves for nothing but jumps. */
  jumpTargetOf({ section, was }: Word): number | undefined {
    return this.proven.get(`${section} ${was.offset}`);
  }

  /** Whether some jump goes to an address that comes from no table. */
  computesJumps(): boolean {
    const isExplained = (step: Step): boolean =>
      [...(this.dispatchers.get(step) ?? [])].some((table) => this.provenTables.has(table));
    return this.body.steps.some(
      (step) => isComputedJump(this.object, step.part, step.index) && !isExplained(step),
    );
  }

  /** Adds the entries beside them that lead to a cold part, or to the function's start. */
  private withNeighbours(words: readonly Word[]): Word[] {
    const { object } = this;
    const own = this.own.slice.section;
    const all = new Map(words.map((word) => [`${word.section} ${word.was.offset}`, word]));
    for (const { section, was } of all.values()) {
      const width = meaningOf(was) === "pointer" ? POINTER_SIZE : FIELD;
      for (const offset of [was.offset - width, was.offset + width]) {
        if (all.has(`${section} ${offset}`)) continue;
        const next = object.contents(section).relocations.at(offset);
        if (next?.type !== was.type || object.symbols.type(next.symbol) !== STT_SECTION) continue;
        const home = object.symbols.section(next.symbol);
        if (home === own || isColdPartOf(object, own, home))
          all.set(`${section} ${offset}`, { section, was: next });
      }
    }
    return [...all.values()].sort((a, b) => a.section - b.section || a.was.offset - b.was.offset);
  }

  private relativeTables(
    entries: readonly Word[],
    mayBeBase: (section: number, offset: number) => boolean,
  ): Table[] {
    const tables: (Table & { targets: Map<number, Address> })[] = [];
    const namersAt = new Map(
      [...this.named].map(([section, all]) => [section, groupBy(all, ({ offset }) => offset)]),
    );
    for (const { section, was } of entries) {
      const namers = namersAt.get(section)?.get(was.offset) ?? [];
      if (namers.length > 0 && mayBeBase(section, was.offset)) {
        const extents = [{ start: was.offset, end: was.offset + 1 }];
        const steps = new Map(namers.map(({ step, field }) => [step, field]));
        tables.push({ isRelative: true, section, extents, namers: steps, targets: new Map() });
      }
      const table = tables.at(-1);
      const distance = was.offset - (table?.extents[0].start ?? 0);
      if (table?.section !== section || distance !== table.targets.size * FIELD) continue;
      const to = this.object.addressOf(was);
      table.targets.set(was.offset, { section: to.section, offset: to.offset - distance });
    }
    return tables;
  }

  /** One for each variable, and one for all the entries of a section that are in none. */
  private absoluteTables(entries: readonly Word[]): Table[] {
    return [...groupBy(entries, ({ section }) => section)].flatMap(([section, some]) => {
      const { variables } = this.data.of(section);
      const variableAt = (offset: number): Extent | undefined =>
        variables.find((each) => covers(each, offset));
      const isEntry = new Set(some.map(({ was }) => was.offset));
      // As `table - 8` is, in `table[op - 1]`.
      const isAstray = (step: Step, offset: number, table: Extent): boolean =>
        offset < table.start &&
        (table.start - offset) % POINTER_SIZE === 0 &&
        this.body.effectOf(step).memory?.scale === POINTER_SIZE &&
        !isEntry.has(offset) &&
        !variableAt(offset);
      return [...groupBy(some, ({ was }) => variableAt(was.offset))].map(([variable, held]) => {
        const words = held.map(({ was }) => ({
          start: was.offset,
          end: was.offset + POINTER_SIZE,
        }));
        const extents = variable ? [variable] : words;
        const namers = (this.named.get(section) ?? []).filter(
          ({ step, offset }) =>
            extents.some((each) => covers(each, offset)) || isAstray(step, offset, extents[0]),
        );
        return {
          isRelative: false,
          section,
          extents,
          namers: new Map(namers.map(({ step, field }) => [step, field])),
          targets: new Map(held.map(({ was }) => [was.offset, this.object.addressOf(was)])),
        };
      });
    });
  }

  /** Whether only this function's code can come by it. */
  private isOwn({ section, extents }: Table): boolean {
    const { variables, pointers } = this.data.of(section);
    const isInside = (offset: number): boolean => extents.some((each) => covers(each, offset));
    return (
      this.named.has(section) &&
      !variables.some((each) => each.isGlobal && covers(each, extents[0].start)) &&
      pointers.every(({ from, offset }) => this.body.has(from) || !isInside(offset))
    );
  }

  /** Finds each table's jumps. That opens new ways, which may lead to further jumps. */
  private settle(): void {
    const { body, tables } = this;
    const targets = new Map(
      tables.map((table) => [
        table,
        [...new Set([...table.targets.values()].flatMap((to) => body.at(to) ?? []))],
      ]),
    );
    const stepsOf = (table: Table): Step[] => targets.get(table) ?? [];
    const taken = this.taken.flatMap((offset) => body.at(this.own.slice.addressAt(offset)) ?? []);
    const labels = [
      ...new Set([...taken, ...tables.filter((each) => !each.isRelative).flatMap(stepsOf)]),
    ];
    for (const step of [...taken, ...tables.flatMap(stepsOf)]) body.joins.add(step);
    const known = new Map<Step, Step[]>();
    const jumps = { known, labels };
    this.dispatchers = new Map();
    let flows: Flow[] = [];
    for (let hasGrown = true; hasGrown; ) {
      hasGrown = false;
      flows = tables.map((table) => new Flow(body, table, jumps, true));
      for (const [at, table] of tables.entries()) {
        for (const step of flows[at].dispatchers()) {
          const served = this.dispatchers.get(step) ?? new Set();
          if (served.has(table)) continue;
          served.add(table);
          this.dispatchers.set(step, served);
          known.set(step, served.size === 1 ? stepsOf(table) : [...served].flatMap(stepsOf));
          hasGrown = true;
        }
      }
    }
    this.provenTables.clear();
    for (const [at, table] of tables.entries()) {
      const flow = table.isRelative ? new Flow(body, table, jumps, false) : flows[at];
      if (this.isOwn(table) && flow.isOnlyForJumps(flows[at])) this.provenTables.add(table);
    }
  }
}
