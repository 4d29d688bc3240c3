// Judges what has become of each reference to one split function. Offsets count from its start.

import {
  SHF_ALLOC,
  SHF_EXECINSTR,
  SHT_LLVM_CALL_GRAPH_PROFILE,
  STT_SECTION,
} from "../../object/elf/constants";
import type { ObjectFile } from "../../object/rewrite/object";
import { Kind } from "../../object/x86/decode";
import { userOfField } from "../../object/x86/opcodes";
import { isRelative, meaningOf } from "../../object/x86/relocations";
import { demand } from "./fault";
import { type DataSurvey, isComputedJump, Labels } from "./labels";
import { FIELD, Side } from "./side";
import type { TableReader } from "./tables";
import type { Comparison, Copy, Reference } from "./unchanged";

/** What all the functions of an object have in common. */
interface Shared {
  readonly old: ObjectFile;
  readonly made: ObjectFile;
  readonly comparison: Comparison;
  readonly reader: TableReader;
  readonly data: DataSurvey;
}

export interface Ways {
  readonly entries: [inCopy: number, inOriginal: number][];
  /** The labels that the program may do more with than jump to. */
  readonly pinned: Set<number>;
}

const DESCRIBES = /^\.(eh_frame|debug_\w+)$/;
const COUNTS_FROM_START = "its start may be a label that jumps count from";

class Judge {
  private readonly ways: Ways = { entries: [[0, 0]], pinned: new Set() };
  /** The sections that jump into the middle of it, and the places that they jump to. */
  private readonly jumpers: number[] = [];
  private readonly jumpedTo = new Set<number>();
  /** Words of data that may lead into the middle of it, and those that hold its start and no symbol. */
  private readonly words: Reference[] = [];
  private readonly starts: Reference[] = [];
  private takesItself = false;

  constructor(
    private readonly shared: Shared,
    private readonly copy: Copy,
    private readonly original: Side,
  ) {}

  run(): Ways {
    const { original, ways } = this;
    const { count, kinds, targets } = original.all;
    for (let at = 0; at < count; at++)
      if (kinds[at] === Kind.Relative && original.isLocal(at)) ways.pinned.add(targets[at]);
    for (const reference of this.shared.comparison.referencesTo(this.copy)) this.judge(reference);
    if (this.words.length > 0) this.judgeWords();
    else if (kinds.includes(Kind.IndirectJump) || this.takesItself || this.starts.length > 0)
      this.judgeWithoutTables();
    demand(!ways.pinned.has(0), "the function has two addresses");
    return ways;
  }

  /** How far a reference has moved from its place in the original to one in the copy, if it has. */
  private shiftOf({ was, is }: Reference): number | undefined {
    const [from, to] = [this.shared.old.addressOf(was), this.shared.made.addressOf(is)];
    if (to.section === from.section && to.offset === from.offset) return undefined;
    demand(to.section === this.copy.copy, "a reference leads elsewhere");
    return to.offset - (from.offset - this.copy.original.start);
  }

  /** A reference to `target` that serves only to get there. It may stay, unless that is the start. */
  private mayFollow(reference: Reference, target: number): void {
    const shift = this.shiftOf(reference);
    demand(target !== 0 || shift === 0, "the function has two addresses");
    if (shift !== undefined && target !== 0) this.ways.entries.push([target + shift, target]);
  }

  private judge(reference: Reference): void {
    const { old, comparison } = this.shared;
    const { section, was, is } = reference;
    demand(was.offset === is.offset && was.type === is.type, "a relocation has changed");
    const flags = old.elf.sectionFlags(section);
    const isCode = (flags & SHF_EXECINSTR) !== 0;
    if (!isCode && DESCRIBES.test(old.elf.sectionName(section))) {
      demand(this.shiftOf(reference) === undefined, "a table no longer describes the original");
      return;
    }
    const isCallGraph = old.elf.sectionType(section) === SHT_LLVM_CALL_GRAPH_PROFILE;
    demand(flags & SHF_ALLOC || isCallGraph, "a table that is not known describes it");
    const user =
      isCode && isRelative(was) ? userOfField(old.contents(section).bytes, was.offset) : undefined;
    const target = old.addressOf(was).offset - this.copy.original.start + (user ? FIELD : 0);
    const isTaken = user !== "call" && user !== "jump";
    this.takesItself ||= section === this.copy.original.section && target === 0 && isTaken;

    if (old.symbols.type(was.symbol) !== STT_SECTION) {
      const isSame = is.symbol === comparison.renumbered(was.symbol) && is.addend === was.addend;
      demand(isSame, "a reference to a symbol has changed");
      demand(target === 0, "something counts from the function's symbol");
    } else if (!isCode && (target !== 0 || meaningOf(was) === "distance")) {
      this.words.push(reference);
    } else if (target === 0) {
      if (!isCode) this.starts.push(reference);
      this.mayFollow(reference, 0);
    } else if (user === "jump") {
      this.jumpers.push(section);
      this.jumpedTo.add(target);
      this.mayFollow(reference, target);
    } else {
      demand(this.shiftOf(reference) === undefined, "a label whose address code takes has moved");
      this.ways.pinned.add(target);
    }
  }

  /** A jump to an address that was worked out must have something other than the start to count from. */
  private judgeWithoutTables(): void {
    const { original, shared, ways } = this;
    const computesJumps = original.all.kinds.some((_, at) =>
      isComputedJump(shared.made, original, at),
    );
    if (!computesJumps) return;
    this.checkStart(this.starts.length > 0);
    demand(ways.pinned.size > 0 || !original.hasHiddenCode(this.jumpedTo), COUNTS_FROM_START);
  }

  /** `isHeld`: data holds its start as it would a label, and not just to jump through. */
  private checkStart(isHeld: boolean): void {
    demand(
      !this.takesItself && (!isHeld || this.original.startsByMakingFrame()),
      COUNTS_FROM_START,
    );
  }

  private judgeWords(): void {
    const { old, reader, data } = this.shared;
    const { original } = this.copy;
    const own = new Side(old, old.slice(original), reader, undefined, this.original.all);
    const labels = new Labels(old, reader, data, own, this.words, this.jumpers, [
      ...this.ways.pinned,
    ]);
    for (const word of this.words) {
      const place = labels.jumpTargetOf(word);
      if (place !== undefined) {
        this.mayFollow(word, place - original.start);
        continue;
      }
      demand(
        meaningOf(word.was) !== "distance",
        "a distance is in no table that is only jumped through",
      );
      demand(this.shiftOf(word) === undefined, "a label that is not only jumped to has moved");
      this.ways.pinned.add(word.was.addend - original.start);
    }
    if (labels.computesJumps())
      this.checkStart(this.starts.some((word) => labels.jumpTargetOf(word) === undefined));
  }
}

/** `original` is as it stands in the written object. */
export function judgeReferences(shared: Shared, copy: Copy, original: Side): Ways {
  return new Judge(shared, copy, original).run();
}
