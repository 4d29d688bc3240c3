// The tables that hold addresses within a function, and the instructions that come by each table.

import { STT_SECTION } from "../../../object/elf/constants";
import type { Address } from "../../../object/rewrite/object";
import type { Relocation } from "../../../object/rewrite/output";
import { indexAt } from "../../../object/x86/decode";
import { ADDRESSES, DISTANCES, readTable, type TableForm } from "../../../object/x86/jump-tables";
import { biasInCode, isDirect, meaningOf, POINTER_SIZE } from "../../../object/x86/relocations";
import { groupBy } from "../../../support/collections";
import type { Range } from "../../pieces";
import { refuse } from "../../refusal";
import type { ObjectIndex } from "../object-index";
import type { Incoming } from "../survey";
import type { FlowGraph, Instruction, Part } from "./graph";

function isOfForm(entry: Relocation, { isRelative }: TableForm): boolean {
  return meaningOf(entry) === (isRelative ? "distance" : "pointer");
}

/** An instruction that names a place in data. */
export interface Mention extends Address {
  readonly instruction: Instruction;
  /** Whether the place is part of an operand in memory. Otherwise it is a constant. */
  readonly isInAddress: boolean;
  /** False for a way through the GOT, or to thread-local data. */
  readonly isPlain: boolean;
}

export interface Table {
  /** Whether it holds distances from its own start. Otherwise it holds addresses. */
  readonly isRelative: boolean;
  readonly section: number;
  /** Where each entry leads, by the entry's offset. */
  readonly targets: ReadonlyMap<number, Address>;
  readonly mentions: readonly Mention[];
  /** Whether other code, other data or another object can get at it. */
  readonly isShared: boolean;
  /** From this offset on, its entries would also make a table for some other code. */
  readonly doubtfulFrom: number;
}

class Finder {
  private readonly mentions: Mention[] = [];
  private readonly cold: number | undefined;

  constructor(
    private readonly index: ObjectIndex,
    private readonly graph: FlowGraph,
    private readonly own: Part,
    private readonly section: number,
  ) {
    this.cold = index.coldPartOf(own.code.slice.section);
    for (const instruction of graph.instructions) {
      for (const relocation of instruction.relocations) {
        if (index.object.symbols.section(relocation.symbol) === section)
          this.mentions.push(this.mentionOf(instruction, relocation));
      }
    }
  }

  /**
   * Nothing says where such a table starts. Code loads each start, but other addresses too:
   *
   *     .L4:  .long .L7-.L4, .L8-.L4, .L9-.L4       lea .L4(%rip), %rdx      for the switch
   *     w:    .quad 31, 28, 31                      lea w-8(%rip), %rbx      for w[i-1]
   *
   * A loaded address is dropped if an entry would lead from it into the middle of an instruction. Each
   * that is left, if this function loads it, has to prove to be a switch's; see uses.ts.
   */
  relativeTables(entries: readonly Incoming[]): Table[] {
    const tables: Table[] = [];
    const mentionsAt = groupBy(this.mentions, ({ offset }) => offset);
    for (const run of this.runsOf(entries, DISTANCES)) {
      const pointers = this.index.pointersInto(this.section, run);
      const loaded = new Set(pointers.flatMap(({ offset, isAccess }) => (isAccess ? [] : offset)));
      let { end } = run;
      let doubtfulFrom = end;
      for (let start = end - DISTANCES.width; start >= run.start; start -= DISTANCES.width) {
        const targets = loaded.has(start) && this.targetsFrom({ start, end });
        if (!targets) continue;
        const mentions = mentionsAt.get(start);
        if (!mentions) {
          doubtfulFrom = start;
          continue;
        }
        tables.push({
          isRelative: true,
          doubtfulFrom,
          section: this.section,
          targets,
          mentions,
          isShared: this.isShared({ start, end: start + 1 }),
        });
        end = start;
        doubtfulFrom = start;
      }
    }
    return tables;
  }

  /** One for each variable that holds some of the entries, and one for those in none: the switches'. */
  absoluteTables(entries: readonly Incoming[]): Table[] {
    const { index, section } = this;
    const offsets = this.runsOf(entries, ADDRESSES).flatMap(({ start, end }) =>
      Array.from({ length: (end - start) / POINTER_SIZE }, (_, at) => start + at * POINTER_SIZE),
    );
    const isEntry = new Set(offsets);
    const holders = [...groupBy(offsets, (offset) => index.variableAt(section, offset))];
    return holders.map(([variable, held]) => {
      const ranges = variable
        ? [variable]
        : held.map((start) => ({ start, end: start + POINTER_SIZE }));
      const words = new Set(held);
      const span = variable ?? { start: held[0], end: held[held.length - 1] + POINTER_SIZE };
      const isInside = ({ offset }: Mention): boolean =>
        variable
          ? offset >= variable.start && offset < variable.end
          : words.has(offset - ((offset - span.start) % POINTER_SIZE));
      const isBiased = (mention: Mention): boolean =>
        !isEntry.has(mention.offset) && this.mayBeBiased(mention, span, !!variable);
      return {
        isRelative: false,
        doubtfulFrom: Number.POSITIVE_INFINITY,
        section,
        targets: new Map(held.map((at) => [at, this.pointeeAt(at, ADDRESSES) as Address])),
        mentions: this.mentions.filter((mention) => isInside(mention) || isBiased(mention)),
        isShared: ranges.some((range) => this.isShared(range)),
      };
    });
  }

  /**
   * For `table[op - 1]`, code may name `table - 8`, which lies outside the table. And a table with no
   * symbol may be part of a struct that starts before it. So an address that is in step with the table
   * is taken for its own, unless it is plainly another variable's.
   */
  private mayBeBiased(mention: Mention, table: Range, isNamed: boolean): boolean {
    const { instruction, offset, isInAddress } = mention;
    const { index, section } = this;
    const { operation, memory } = this.graph.effectOf(instruction);
    const fillsSection = table.start === 0 && table.end === index.object.elf.sectionSize(section);
    const isKept = !isInAddress || operation === "lea";
    const isIndexed = isInAddress && (memory?.index ?? memory?.base) !== undefined;
    const indexesWords = isInAddress && memory?.scale === POINTER_SIZE;
    const other = index.variableAt(section, offset);
    if (fillsSection) return true;
    if ((table.start - offset) % POINTER_SIZE !== 0) return false;
    // In code that is not position-independent, `table - 32` may be just where another array starts.
    if (isNamed && indexesWords) return true;
    if (offset >= table.end) return false;
    return isNamed
      ? (isKept || isIndexed) && other?.start !== offset
      : (isKept || indexesWords) && !other;
  }

  private isShared(range: Range): boolean {
    const { index, graph, section } = this;
    const isGlobal = index.variableAt(section, range.start)?.isLocal === false;
    return isGlobal || index.pointersInto(section, range).some(({ from }) => !graph.has(from));
  }

  private mentionOf(instruction: Instruction, relocation: Relocation): Mention {
    const { displacementAt } = this.graph.effectOf(instruction);
    const { section, offset } = this.index.object.addressOf(relocation);
    return {
      section,
      offset: offset + biasInCode(relocation, instruction.end),
      instruction,
      isInAddress: relocation.offset === instruction.start + displacementAt,
      isPlain: isDirect(relocation),
    };
  }

  /** What the word at an offset points to, if that is in the function or in its cold part. */
  private pointeeAt(offset: number, form: TableForm): Address | undefined {
    const { object } = this.index;
    const entry = object.contents(this.section).relocations.at(offset);
    if (!entry || !isOfForm(entry, form) || object.symbols.type(entry.symbol) !== STT_SECTION)
      return undefined;
    const pointee = object.addressOf(entry);
    return [this.own.code.slice.section, this.cold].includes(pointee.section) ? pointee : undefined;
  }

  /** The stretches of entries side by side that these are in. */
  private runsOf(entries: readonly Incoming[], form: TableForm): Range[] {
    const { width } = form;
    const runs: Range[] = [];
    const offsets = entries.filter((entry) => isOfForm(entry, form)).map(({ offset }) => offset);
    for (const offset of offsets.sort((a, b) => a - b)) {
      if (offset < (runs.at(-1)?.end ?? 0)) continue;
      let [start, end] = [offset, offset];
      while (this.pointeeAt(start - width, form)) start -= width;
      while (this.pointeeAt(end, form)) end += width;
      runs.push({ start, end });
    }
    return runs;
  }

  /** Undefined if these cannot be a table of distances for this function. */
  private targetsFrom(range: Range): Map<number, Address> | undefined {
    const { slice, instructions } = this.own.code;
    const pointee = (entry: number): Address => this.pointeeAt(entry, DISTANCES) as Address;
    const targets = new Map<number, Address>();
    for (const [entry, offset] of readTable(DISTANCES, range, (each) => pointee(each).offset)) {
      const target = { section: pointee(entry).section, offset };
      const inOwn = slice.offsetOf(target);
      if (inOwn !== undefined && indexAt(instructions, inOwn) < 0) return undefined;
      targets.set(entry, target);
    }
    return targets;
  }
}

/** A word of data that leads into the function. */
export interface Entry {
  readonly site: Incoming;
  readonly table: Table;
  /** From the function's start. */
  readonly target: number;
}

/**
 * Refuses unless each of `sites` is in a table that the function itself names, and leads to an
 * instruction.
 */
export function findEntries(
  index: ObjectIndex,
  graph: FlowGraph,
  own: Part,
  sites: readonly Incoming[],
): Entry[] {
  return [...groupBy(sites, ({ section }) => section)].flatMap(([section, some]) => {
    const finder = new Finder(index, graph, own, section);
    const tables = [...finder.relativeTables(some), ...finder.absoluteTables(some)];
    const tableAt = new Map(
      tables.flatMap((table) => [...table.targets.keys()].map((at) => [at, table])),
    );
    return some.map((site) => {
      const table = tableAt.get(site.offset);
      // A table of another's may list, say, the instructions that can fault.
      if (!table?.mentions.length) refuse("reference");
      const target = own.code.slice.offsetOf(table.targets.get(site.offset) as Address) ?? -1;
      if (indexAt(own.code.instructions, target) < 0) refuse("reference");
      return { site, table, target };
    });
  });
}
