// The verifier. It reads an object as it was and as it was written, and shares only the readers of ELF
// and of instructions with the writer. Here it holds the rest of the object to what may change, and so
// finds every way into each copy; walk.ts then proves the copies.

import { SHF_ALLOC, SHF_EXECINSTR, SHT_GROUP, SHT_SYMTAB, STT_SECTION } from "../../elf/constants";
import { isBadInput } from "../../elf/cursor";
import { ObjectFile } from "../../rewrite/object";
import type { Relocation } from "../../rewrite/output";
import { decode, type Instructions, indexAt } from "../../x86/decode";
import { demand, Fault } from "./fault";
import { TableReader } from "./tables";
import { Walk } from "./walk";

const [PC32, PLT32] = [2, 4];

class Verifier {
  /** By an original's section. */
  readonly faults = new Map<number, string>();
  private readonly entries = new Map<number, [copy: number, original: number][]>();
  /** By section: the places whose address code loads, and which so may start a table. */
  private loaded: Map<number, number[]> | undefined;
  private readonly reaches = new Map<string, number>();
  private readonly decoded = new Map<number, Instructions>();
  private firstGlobal: number | undefined;

  constructor(
    private readonly old: ObjectFile,
    private readonly made: ObjectFile,
    private readonly copies: ReadonlyMap<number, number>,
  ) {
    for (const original of copies.keys()) this.entries.set(original, [[0, 0]]);
  }

  run(): void {
    this.checkSymbols();
    for (let section = 1; section < this.old.elf.sectionCount; section++)
      this.checkSection(section);
    const reader = new TableReader(this.made);
    for (const [original, copy] of this.copies) {
      this.blame(original, () =>
        new Walk(this.made, reader, original, copy).run(this.entries.get(original) ?? []),
      );
    }
  }

  private blame(original: number, check: () => void): void {
    const what = faultOf(check);
    if (what && !this.faults.has(original)) this.faults.set(original, what);
  }

  /** New symbols stand between the locals and the globals. */
  private renumbered(symbol: number): number {
    const { elf, symbols } = this.old;
    this.firstGlobal ??= elf.sectionInfo(elf.sectionTypes.indexOf(SHT_SYMTAB));
    return symbol < this.firstGlobal ? symbol : symbol + this.made.symbols.count - symbols.count;
  }

  private checkSymbols(): void {
    const [old, made] = [this.old.symbols, this.made.symbols];
    for (let symbol = 1; symbol < old.count; symbol++) {
      const now = this.renumbered(symbol);
      const copy =
        old.type(symbol) === STT_SECTION ? undefined : this.copies.get(old.section(symbol));
      const isSame =
        old.nameOffset(symbol) === made.nameOffset(now) &&
        old.value(symbol) === made.value(now) &&
        old.binding(symbol) === made.binding(now);
      demand(isSame && made.section(now) === (copy ?? old.section(symbol)), "a symbol has changed");
      demand(
        !copy || (made.value(now) === 0 && made.size(now) === this.made.elf.sectionSize(copy)),
        "a symbol does not fit its copy",
      );
    }
  }

  private checkSection(section: number): void {
    const { old, made } = this;
    const flags = old.elf.sectionFlags(section);
    if (old.elf.sectionTypes[section] === SHT_GROUP) this.checkGroup(section);
    if (flags & SHF_ALLOC) {
      const bytes = old.elf.sectionContents(section);
      demand(
        bytes.equals(made.elf.sectionContents(section).subarray(0, bytes.length)),
        "a section has changed",
      );
    }
    if (!old.relocatedBy[section]) return;
    const [before, after] = [old.relocationsOf(section), made.relocationsOf(section)];
    const describes = !(flags & SHF_ALLOC) || old.elf.sectionNameStartsWith(section, ".eh_frame\0");
    demand(
      describes ? after.count >= before.count : after.count === before.count,
      "relocations were lost or added",
    );
    for (let entry = 0; entry < before.count; entry++) {
      const original = old.symbols.section(before.symbol(entry));
      const isUntouched =
        !this.copies.has(original) && after.symbol(entry) === this.renumbered(before.symbol(entry));
      if (isUntouched && before.isAlike(entry, after)) continue;
      demand(this.copies.has(original), "a relocation has changed");
      this.blame(original, () =>
        this.checkReference(section, describes, before.get(entry), after.get(entry)),
      );
    }
  }

  private checkGroup(group: number): void {
    const { old, made } = this;
    demand(
      made.elf.sectionInfo(group) === this.renumbered(old.elf.sectionInfo(group)),
      "a group has another name",
    );
    const bytes = made.elf.sectionContents(group);
    const members = Array.from({ length: (bytes.length >> 2) - 1 }, (_, at) =>
      bytes.readUInt32LE(4 + 4 * at),
    );
    for (const member of members)
      demand(members.includes(this.copies.get(member) ?? member), "a copy is not in its group");
  }

  private checkReference(
    section: number,
    describes: boolean,
    was: Relocation,
    is: Relocation,
  ): void {
    const { old, made } = this;
    const [from, to] = [old.addressOf(was), made.addressOf(is)];
    demand(was.offset === is.offset && was.type === is.type, "a relocation has changed");
    const hasStayed = to.section === from.section && to.offset === from.offset;
    if (describes) {
      demand(hasStayed, "a table no longer describes the original");
    } else if (old.symbols.type(was.symbol) !== STT_SECTION) {
      demand(
        is.symbol === this.renumbered(was.symbol) && is.addend === was.addend,
        "a reference to a symbol has changed",
      );
    } else {
      for (const bias of this.biasesOf(section, was)) {
        const [before, after] = [from.offset + bias, to.offset + bias];
        demand(before !== 0 || (!hasStayed && after === 0), "the function has two addresses");
        if (hasStayed) continue;
        demand(to.section === this.copies.get(from.section), "a reference leads elsewhere");
        this.entries.get(from.section)?.push([after, before]);
      }
    }
  }

  /**
   * What to add to a relocation's own target, to get the place that the program arrives at. A table's
   * entry has to be right under every start of the table that its neighbours do not rule out.
   */
  private biasesOf(section: number, { type, offset, symbol }: Relocation): number[] {
    const { old } = this;
    if (type !== PC32 && type !== PLT32) return [0];
    if (old.elf.sectionFlags(section) & SHF_EXECINSTR) return [4];
    this.loaded ??= this.findLoaded();
    const loaded = (this.loaded.get(section) ?? []).filter((place) => (offset - place) % 4 === 0);
    const end = loaded.find((place) => place > offset) ?? Number.POSITIVE_INFINITY;
    const starts = loaded.filter((place) => place <= offset);
    const possible = starts.filter(
      (start) => this.reachOf(section, start, old.symbols.section(symbol), end) > offset,
    );
    demand(possible.length > 0, "a relative entry is in no table");
    return possible.map((start) => start - offset);
  }

  /** Where a table for `code` that began at `start` would end, at `limit` at most; 0 if it cannot be one. */
  private reachOf(section: number, start: number, code: number, limit: number): number {
    const { old } = this;
    const key = [section, start, code, limit].join();
    let reach = this.reaches.get(key);
    if (reach !== undefined) return reach;
    const all = this.decoded.get(code) ?? decode(old.elf.sectionContents(code));
    demand(all, "it does not decode");
    this.decoded.set(code, all);
    for (reach = start; reach < limit; reach += 4) {
      const entry = old.contents(section).relocations.at(reach);
      const to = entry?.type === PC32 ? old.addressOf(entry) : undefined;
      if (!to || (to.section !== code && !this.isColdPart(to.section))) break;
      if (to.section !== code || indexAt(all, to.offset - (reach - start)) >= 0) continue;
      reach = 0;
      break;
    }
    this.reaches.set(key, reach);
    return reach;
  }

  private isColdPart(section: number): boolean {
    const { elf } = this.old;
    return section < elf.sectionCount && elf.sectionName(section).startsWith(".text.unlikely");
  }

  private findLoaded(): Map<number, number[]> {
    const { old } = this;
    const loaded = new Map<number, number[]>();
    for (let section = 1; section < old.elf.sectionCount; section++) {
      if (!(old.elf.sectionFlags(section) & SHF_EXECINSTR)) continue;
      const [bytes, relocations] = [old.elf.sectionContents(section), old.relocationsOf(section)];
      for (let entry = 0; entry < relocations.count; entry++) {
        if (old.symbols.isUndefined(relocations.symbol(entry))) continue;
        const each = relocations.get(entry);
        if (each.type !== PC32 || bytes[each.offset - 2] !== 0x8d) continue;
        const { section: home, offset } = old.addressOf(each);
        if (!loaded.get(home)?.push(offset + 4)) loaded.set(home, [offset + 4]);
      }
    }
    for (const places of loaded.values()) places.sort((a, b) => a - b);
    return loaded;
  }
}

function faultOf(check: () => void): string | undefined {
  try {
    check();
    return undefined;
  } catch (error) {
    if (error instanceof Fault) return error.what;
    if (isBadInput(error)) return `it cannot be read: ${error.message}`;
    throw error;
  }
}

/** `copies` has each copy's section by its original's. Returns what is wrong, by the original's too. */
export function verifyObject(
  before: Buffer,
  after: Buffer,
  copies: ReadonlyMap<number, number>,
): Map<number, string> {
  let faults = new Map<number, string>();
  const general = faultOf(() => {
    const verifier = new Verifier(
      new ObjectFile(before, "before"),
      new ObjectFile(after, "after"),
      copies,
    );
    faults = verifier.faults;
    verifier.run();
  });
  return general ? new Map([...copies.keys()].map((section) => [section, general])) : faults;
}
