// The tables that hold addresses within a function, and the instructions that come by each table.

import { STT_SECTION } from "../../../object/elf/constants";
import type { Address } from "../../../object/rewrite/object";
import type { Relocation } from "../../../object/rewrite/output";
import { indexAt } from "../../../object/x86/decode";
import { POINTER_SIZE } from "../../../object/x86/effects";
import { R_32, R_32S, R_64, R_PC32, RELATIVE_OPERANDS } from "../../../object/x86/relocations";
import { groupBy } from "../../../support/collections";
import type { Range } from "../../pieces";
import { refuse } from "../../refusal";
import type { ObjectIndex, Variable } from "../object-index";
import type { Incoming } from "../references";
import type { FlowGraph, Instruction, Part } from "./graph";

const DISTANCE_SIZE = 4;
const PLAIN_ADDRESSES = [R_PC32, R_32, R_32S, R_64];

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
  private readonly mentions: Mention[];
  private readonly cold: number | undefined;

  constructor(
    private readonly index: ObjectIndex,
    private readonly graph: FlowGraph,
    private readonly own: Part,
    private readonly section: number,
  ) {
    this.cold = index.coldPartOf(own.section);
    this.mentions = graph.sections.flatMap((from) =>
      graph
        .relocationsIn(from)
        .filter(({ symbol }) => index.object.symbols.section(symbol) === section)
        .map((relocation) => this.mentionOf(from, relocation)),
    );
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
    for (const run of this.runsOf(entries, R_PC32, DISTANCE_SIZE)) {
      const pointers = this.index.pointersInto(this.section, run);
      const loaded = new Set(pointers.flatMap(({ offset, isAccess }) => (isAccess ? [] : offset)));
      let { end } = run;
      let doubtfulFrom = end;
      for (let start = end - DISTANCE_SIZE; start >= run.start; start -= DISTANCE_SIZE) {
        const targets = loaded.has(start) && this.targetsFrom({ start, end });
        if (!targets) continue;
        const mentions = this.mentions.filter(({ offset }) => offset === start);
        if (mentions.length === 0) {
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
    const offsets = this.runsOf(entries, R_64, POINTER_SIZE).flatMap(({ start, end }) =>
      Array.from({ length: (end - start) / POINTER_SIZE }, (_, at) => start + at * POINTER_SIZE),
    );
    const isEntry = new Set(offsets);
    const holders = [...groupBy(offsets, (offset) => index.variableAt(section, offset))];
    return holders.map(([variable, held]) => {
      const ranges = variable
        ? [variable]
        : held.map((start) => ({ start, end: start + POINTER_SIZE }));
      const isInside = ({ offset }: Mention): boolean =>
        ranges.some(({ start, end }) => offset >= start && offset < end);
      const isBiased = (mention: Mention): boolean =>
        !isEntry.has(mention.offset) && this.mayBeBiased(mention, variable);
      return {
        isRelative: false,
        doubtfulFrom: Number.POSITIVE_INFINITY,
        section,
        targets: new Map(
          held.map((at) => [at, index.object.addressOf(this.entryAt(at, R_64) as Relocation)]),
        ),
        mentions: this.mentions.filter((mention) => isInside(mention) || isBiased(mention)),
        isShared: ranges.some((range) => this.isShared(range)),
      };
    });
  }

  /**
   * For `table[op - 1]`, code may name `table - 8`, which lies outside the table. So whatever is not
   * plainly another variable's address is taken for this one's.
   */
  private mayBeBiased({ instruction, offset, isInAddress }: Mention, table?: Variable): boolean {
    const { operation, memory } = this.graph.effectOf(instruction);
    const other = this.index.variableAt(this.section, offset);
    const isIndexed = isInAddress && (memory?.index ?? memory?.base) !== undefined;
    if (!table) return isIndexed && memory?.scale === POINTER_SIZE && !other;
    const isInStep = offset <= table.end && (table.start - offset) % POINTER_SIZE === 0;
    const isKept = isIndexed || !isInAddress || operation === "lea";
    return isInStep && isKept && other?.start !== offset;
  }

  private isShared(range: Range): boolean {
    const { index, graph, section } = this;
    const isGlobal = index.variableAt(section, range.start)?.isLocal === false;
    return isGlobal || index.pointersInto(section, range).some(({ from }) => !graph.has(from));
  }

  private mentionOf(from: number, relocation: Relocation): Mention {
    const instruction = this.graph.around({ section: from, offset: relocation.offset });
    const { displacementAt } = this.graph.effectOf(instruction);
    const { section, offset } = this.index.object.addressOf(relocation);
    const bias = RELATIVE_OPERANDS.has(relocation.type) ? instruction.end - relocation.offset : 0;
    return {
      section,
      offset: offset + bias,
      instruction,
      isInAddress: relocation.offset === instruction.start + displacementAt,
      isPlain: PLAIN_ADDRESSES.includes(relocation.type),
    };
  }

  /** The word at an offset, if it leads into the function or into its cold part. */
  private entryAt(offset: number, type: number): Relocation | undefined {
    const { object } = this.index;
    const entry = object.contents(this.section).relocations.at(offset);
    if (entry?.type !== type || object.symbols.type(entry.symbol) !== STT_SECTION) return undefined;
    const home = object.symbols.section(entry.symbol);
    return home === this.own.section || home === this.cold ? entry : undefined;
  }

  /** The stretches of entries side by side that these are in. */
  private runsOf(entries: readonly Incoming[], type: number, width: number): Range[] {
    const runs: Range[] = [];
    const offsets = entries.filter((entry) => entry.type === type).map(({ offset }) => offset);
    for (const offset of offsets.sort((a, b) => a - b)) {
      if (offset < (runs.at(-1)?.end ?? 0)) continue;
      let [start, end] = [offset, offset];
      while (this.entryAt(start - width, type)) start -= width;
      while (this.entryAt(end, type)) end += width;
      runs.push({ start, end });
    }
    return runs;
  }

  /** Undefined if these cannot be a table of distances for this function. */
  private targetsFrom({ start, end }: Range): Map<number, Address> | undefined {
    const targets = new Map<number, Address>();
    for (let at = start; at < end; at += DISTANCE_SIZE) {
      const { section, offset } = this.index.object.addressOf(
        this.entryAt(at, R_PC32) as Relocation,
      );
      const target = { section, offset: offset - (at - start) };
      const isOwn = section === this.own.section;
      if (isOwn && indexAt(this.own.code.instructions, target.offset) < 0) return undefined;
      targets.set(at, target);
    }
    return targets;
  }
}

/** Refuses unless every entry is in a table that the function itself names, and leads to an instruction. */
export function findTables(
  index: ObjectIndex,
  graph: FlowGraph,
  own: Part,
  entries: readonly Incoming[],
): Table[] {
  return [...groupBy(entries, ({ section }) => section)].flatMap(([section, some]) => {
    const finder = new Finder(index, graph, own, section);
    const tables = [...finder.relativeTables(some), ...finder.absoluteTables(some)];
    for (const { offset } of some) {
      const table = tables.find(({ targets }) => targets.has(offset));
      const target = table?.targets.get(offset);
      // A table of another's may list, say, the instructions that can fault.
      if (!table?.mentions.length || !target) refuse("reference");
      if (indexAt(own.code.instructions, target.offset) < 0) refuse("reference");
    }
    return tables;
  });
}
