// Where the entries of a function's jump tables lead.
//
// In position-independent code an entry holds its label's distance from the table's start, and nothing
// says where that is. Code loads the address of each start, but other addresses too:
//
//     .L4:  .long .L7-.L4, .L8-.L4, .L9-.L4       lea .L4(%rip), %rdx      for the switch
//     w:    .quad 31, 28, 31                      lea w-8(%rip), %rbx      for w[i-1]
//
// Here the second entry might start a table as well. So every loaded address is tried as the start, and
// dropped once an entry would lead into the middle of an instruction. The true start is never dropped.
// An entry's target is certain when only one is left.

import { SHF_EXECINSTR } from "../elf/constants";
import type { ObjectFile } from "../rewrite/object";
import type { Relocation } from "../rewrite/output";
import { type Instructions, indexAt, isLea } from "../x86/decode";
import { R_32, R_32S, R_64, R_PC32 } from "../x86/relocations";

export const COLD_PART = ".text.unlikely";

/** Where code takes addresses in data: by section, the offsets at which a table may start. */
export class TableStarts {
  private starts: Map<number, Map<number, Set<number>>> | undefined;

  constructor(private readonly object: ObjectFile) {}

  /** The sections of code that use this very place. */
  usersOf(section: number, offset: number): ReadonlySet<number> | undefined {
    this.starts ??= this.find();
    return this.starts.get(section)?.get(offset);
  }

  private find(): Map<number, Map<number, Set<number>>> {
    const { object } = this;
    const starts = new Map<number, Map<number, Set<number>>>();
    for (let user = 1; user < object.elf.sectionCount; user++) {
      if (!object.relocatedBy[user] || !(object.elf.sectionFlags(user) & SHF_EXECINSTR)) continue;
      const [bytes, relocations] = [object.elf.sectionContents(user), object.relocationsOf(user)];
      for (let entry = 0; entry < relocations.count; entry++) {
        const section = object.symbols.section(relocations.symbol(entry));
        if (section === 0 || object.elf.sectionFlags(section) & SHF_EXECINSTR) continue;
        const relocation = relocations.get(entry);
        const isRelative = relocation.type === R_PC32 && isLea(bytes, relocation.offset);
        if (!isRelative && relocation.type !== R_32 && relocation.type !== R_32S) continue;
        const offset = object.addressOf(relocation).offset + (isRelative ? 4 : 0);
        const inSection = starts.get(section) ?? new Map<number, Set<number>>();
        starts.set(section, inSection.set(offset, (inSection.get(offset) ?? new Set()).add(user)));
      }
    }
    return starts;
  }
}

/** The tables of the function in the section `own`. */
export class JumpTables {
  /** By section and offset. */
  private readonly targets = new Map<string, number[]>();
  private readonly owned = new Set<string>();

  constructor(
    private readonly object: ObjectFile,
    private readonly own: number,
    private readonly instructions: Instructions,
    private readonly starts: TableStarts,
  ) {}

  /** Every place in the function that a relative entry may lead to. */
  targetsOf({ section, offset }: { section: number; offset: number }): number[] {
    if (!this.targets.has(`${section} ${offset}`)) this.readRelative(section, offset);
    return this.targets.get(`${section} ${offset}`) ?? [];
  }

  /** Whether an absolute entry is in a table whose address the function takes. */
  isOwn(section: number, offset: number): boolean {
    const { relocations } = this.object.contents(section);
    for (let at = offset; relocations.at(at)?.type === R_64; at -= 8) {
      if (!this.owned.has(`${section} ${at}`) && !this.starts.usersOf(section, at)?.has(this.own))
        continue;
      this.owned.add(`${section} ${offset}`);
      return true;
    }
    return false;
  }

  /** The entries side by side that lead into the function or a cold part, cut at each loaded address. */
  private stretchesAround(section: number, offset: number): Relocation[][] {
    const { object } = this;
    const entryAt = (at: number): Relocation | undefined => {
      const entry = object.contents(section).relocations.at(at);
      const home = entry?.type === R_PC32 ? object.symbols.section(entry.symbol) : 0;
      const isCold =
        home > 0 &&
        home < object.elf.sectionCount &&
        object.elf.sectionNameStartsWith(home, COLD_PART);
      return home === this.own || isCold ? entry : undefined;
    };
    let at = offset;
    while (entryAt(at - 4)) at -= 4;
    const stretches: Relocation[][] = [];
    for (let entry = entryAt(at); entry; entry = entryAt(entry.offset + 4)) {
      if (this.starts.usersOf(section, entry.offset)) stretches.push([]);
      stretches.at(-1)?.push(entry);
    }
    return stretches;
  }

  private readRelative(section: number, offset: number): void {
    const targetFrom = (start: number, entry: Relocation): number =>
      entry.addend - (entry.offset - start);
    let starts: number[] = [];
    for (const stretch of this.stretchesAround(section, offset)) {
      const entries = stretch.filter(
        ({ symbol }) => this.object.symbols.section(symbol) === this.own,
      );
      starts = [...starts, stretch[0].offset].filter((start) =>
        entries.every((entry) => indexAt(this.instructions, targetFrom(start, entry)) >= 0),
      );
      for (const entry of entries)
        this.targets.set(
          `${section} ${entry.offset}`,
          starts.map((start) => targetFrom(start, entry)),
        );
    }
  }
}
