// The verifier. It reads an object as it was and as it was written, and shares only the readers of ELF
// and of instructions with the writer. It works in three steps:
//
// 1. unchanged.ts holds the object to what may change, and collects the references to split functions.
// 2. Here each of those is judged, which gives every way into each copy. An address within a function
//    may have moved only if it serves for nothing but a jump, which labels.ts has to show.
// 3. walk.ts proves each copy from those ways in.

import { SHF_ALLOC, SHF_EXECINSTR, STT_SECTION } from "../../object/elf/constants";
import { ObjectFile } from "../../object/rewrite/object";
import { Kind, NO_TARGET, userOfField } from "../../object/x86/decode";
import { R_PC32, RELATIVE_OPERANDS } from "../../object/x86/relocations";
import { demand, faultOf } from "./fault";
import { Labels, surveyData } from "./labels";
import { TableReader } from "./tables";
import { Comparison, type Reference } from "./unchanged";
import { Walk } from "./walk";

/** What the references to one function come to. All numbers are offsets. */
interface Ways {
  readonly entries: [inCopy: number, inOriginal: number][];
  /** Those whose addresses code loads. */
  readonly taken: number[];
  /** The sections that jump into the middle of it. */
  readonly jumpers: number[];
  /** Words of data that may lead into the middle of it, and those that hold its start and no symbol. */
  readonly words: Reference[];
  readonly starts: Reference[];
  takesItself: boolean;
}

class Verifier {
  private readonly comparison: Comparison;
  private readonly reader: TableReader;
  private data: ReturnType<typeof surveyData> | undefined;

  constructor(
    private readonly old: ObjectFile,
    private readonly made: ObjectFile,
    private readonly copies: ReadonlyMap<number, number>,
  ) {
    this.comparison = new Comparison(old, made, copies);
    this.comparison.run();
    this.reader = new TableReader(made);
  }

  verify(original: number, copy: number): void {
    const walk = new Walk(this.made, this.reader, original, copy);
    const { kinds, targets } = walk.original.all;
    const ways: Ways = {
      entries: [[0, 0]],
      taken: [],
      jumpers: [],
      words: [],
      starts: [],
      takesItself: false,
    };
    for (let at = 0; at < kinds.length; at++) {
      const isOperand = kinds[at] === Kind.Relative && targets[at] !== NO_TARGET;
      if (isOperand && walk.original.isLocal(at)) ways.taken.push(targets[at]);
    }
    for (const reference of this.comparison.references.get(original) ?? [])
      this.sort(reference, original, ways);
    const mayCountFromStart =
      kinds.includes(Kind.IndirectJump) && (ways.takesItself || ways.starts.length > 0);
    const pinned =
      ways.words.length > 0 || mayCountFromStart ? this.judgeWords(original, ways) : [];
    demand(!ways.taken.includes(0), "the function has two addresses");
    walk.run(ways.entries, new Set([...ways.taken, ...pinned]));
  }

  /** How far a reference has moved from its place in the original to one in the copy, if it has. */
  private shiftOf({ was, is }: Reference): number | undefined {
    const [from, to] = [this.old.addressOf(was), this.made.addressOf(is)];
    if (to.section === from.section && to.offset === from.offset) return undefined;
    demand(to.section === this.copies.get(from.section), "a reference leads elsewhere");
    return to.offset - from.offset;
  }

  /** A reference to `target` that serves only to get there. It may stay, unless that is the start. */
  private mayFollow(reference: Reference, target: number, ways: Ways): void {
    const shift = this.shiftOf(reference);
    demand(target !== 0 || shift === 0, "the function has two addresses");
    if (shift !== undefined) ways.entries.push([target + shift, target]);
  }

  private sort(reference: Reference, original: number, ways: Ways): void {
    const { elf, symbols } = this.old;
    const { section, was, is } = reference;
    demand(was.offset === is.offset && was.type === is.type, "a relocation has changed");
    const flags = elf.sectionFlags(section);
    if (!(flags & SHF_ALLOC) || elf.sectionNameStartsWith(section, ".eh_frame\0")) {
      demand(this.shiftOf(reference) === undefined, "a table no longer describes the original");
      return;
    }
    const isRelative = (flags & SHF_EXECINSTR) !== 0 && RELATIVE_OPERANDS.has(was.type);
    const user = isRelative ? userOfField(elf.sectionContents(section), was.offset) : undefined;
    const target = was.addend + (isRelative ? 4 : 0);
    const isTaken = user !== "call" && user !== "jump";
    ways.takesItself ||= section === original && target === 0 && isTaken;
    if (symbols.type(was.symbol) !== STT_SECTION) {
      const isSame =
        is.symbol === this.comparison.renumbered(was.symbol) && is.addend === was.addend;
      demand(isSame, "a reference to a symbol has changed");
      demand(target === 0, "something counts from the function's symbol");
    } else if (!(flags & SHF_EXECINSTR)) {
      const isStart = target === 0 && was.type !== R_PC32;
      (isStart ? ways.starts : ways.words).push(reference);
      if (isStart) this.mayFollow(reference, 0, ways);
    } else if (target === 0 || user === "jump") {
      if (target !== 0) ways.jumpers.push(section);
      this.mayFollow(reference, target, ways);
    } else {
      demand(this.shiftOf(reference) === undefined, "a label whose address code takes has moved");
      ways.taken.push(target);
    }
  }

  /** Returns the labels that the program may do more with than jump to. */
  private judgeWords(original: number, ways: Ways): number[] {
    const { old, reader } = this;
    const { words, starts, jumpers, taken } = ways;
    const all = [...this.comparison.references.values()];
    const isData = (section: number): boolean =>
      (old.elf.sectionFlags(section) & (SHF_ALLOC | SHF_EXECINSTR)) === SHF_ALLOC;
    this.data ??= surveyData(
      old,
      new Set(
        all
          .flat()
          .map(({ section }) => section)
          .filter(isData),
      ),
    );
    const labels = new Labels(old, reader, this.data, original, words, jumpers, taken);
    const pinned: number[] = [];
    for (const word of words) {
      const target = labels.jumpTargetOf(word);
      if (target !== undefined) {
        this.mayFollow(word, target, ways);
        continue;
      }
      demand(word.was.type !== R_PC32, "a distance is in no table that is only jumped through");
      demand(this.shiftOf(word) === undefined, "a label that is not only jumped to has moved");
      pinned.push(word.was.addend);
    }
    const isHeld = starts.some((word) => labels.jumpTargetOf(word) === undefined);
    const mayBeLabel = ways.takesItself || (isHeld && !labels.startsByMakingFrame());
    demand(
      !mayBeLabel || !labels.computesJumps(),
      "its start may be a label that jumps count from",
    );
    return pinned;
  }
}

/** `copies` has each copy's section by its original's. Returns what is wrong, by the original's too. */
export function verifyObject(
  before: Buffer,
  after: Buffer,
  copies: ReadonlyMap<number, number>,
): Map<number, string> {
  const faults = new Map<number, string>();
  const general = faultOf(() => {
    const [old, made] = [new ObjectFile(before, "before"), new ObjectFile(after, "after")];
    const verifier = new Verifier(old, made, copies);
    for (const [original, copy] of copies) {
      const fault = faultOf(() => verifier.verify(original, copy));
      if (fault) faults.set(original, fault);
    }
  });
  return general ? new Map([...copies.keys()].map((section) => [section, general])) : faults;
}
