// Proves that a copy does what its original does, by walking both side by side from each way in. It is
// told nothing of how the copy was made. Jumps and padding are looked through; every other instruction
// must be the original's, with the same relocations, unwind row and landing pad; and wherever the copy
// leaves for the original, it must arrive at the place where the walk stands.

import type { ObjectFile } from "../../object/rewrite/object";
import type { Relocation } from "../../object/rewrite/output";
import {
  decode,
  type Instructions,
  indexAt,
  isCall,
  isGuard,
  Kind,
  NO_TARGET,
} from "../../object/x86/decode";
import { demand } from "./fault";
import type { TableReader, Tables } from "./tables";

const PC32 = 2;
/** Where a jump to itself leads. */
const FOR_EVER = -2;

/** By endbr64. */
function isMarked(bytes: Buffer, offset: number): boolean {
  return bytes.toString("hex", offset, offset + 4) === "f30f1efa";
}

class Side {
  readonly bytes: Buffer;
  readonly all: Instructions;
  readonly tables: Tables;
  /** The offsets of its landing pads, each with the place in the original where it leads. */
  readonly pads = new Map<number, number>();
  /** By instruction. */
  readonly relocations: Relocation[][] = [];
  private jumpedTo: Set<number> | undefined;

  constructor(
    object: ObjectFile,
    readonly section: number,
    reader: TableReader,
    original = section,
  ) {
    const { bytes, relocations } = object.contents(section);
    const all = decode(bytes);
    demand(all, "it does not decode");
    [this.bytes, this.all] = [bytes, all];
    this.tables = reader.of(section, (pad) => {
      if (original === section) return pad;
      const jump = pad + (isMarked(bytes, pad) ? 4 : 0);
      const exit = relocations.at(jump + 1);
      demand(bytes[jump] === 0xe9 && exit?.type === PC32, "a landing pad is no jump");
      const { section: home, offset } = object.addressOf(exit);
      demand(home === original, "a landing pad leads elsewhere");
      this.pads.set(pad, offset + 4);
      return offset + 4;
    });
    let at = 0;
    for (const each of relocations.within(0, Number.POSITIVE_INFINITY)) {
      while (all.offsets[at + 1] <= each.offset) at++;
      demand(at < all.count, "a relocation is past the end");
      this.relocations[at] = [...(this.relocations[at] ?? []), each];
    }
  }

  indexOf(offset: number): number {
    const index = indexAt(this.all, offset);
    demand(index >= 0, "a jump leads to no instruction");
    return index;
  }

  /** Whether an instruction points into this same code, with no help from the linker. */
  isLocal(index: number): boolean {
    const { offsets, targets } = this.all;
    if (targets[index] === NO_TARGET) return false;
    // The operand that the linker fills in holds 0, and so seems to point to the next instruction.
    return targets[index] !== offsets[index + 1] || !this.relocations[index];
  }

  /** The first instruction from here that does something. `passed` is told of each jump. */
  settle(start: number, passed?: (index: number) => void): number {
    const { count, kinds, targets } = this.all;
    for (let at = start, left = count; left >= 0; left--) {
      if (kinds[at] === Kind.Nop && !this.relocations[at]) at++;
      else if (kinds[at] !== Kind.Jump || !this.isLocal(at)) return at;
      else {
        passed?.(at);
        at = this.indexOf(targets[at]);
      }
    }
    return FOR_EVER;
  }

  /** The low bits of a conditional jump's opcode. */
  conditionOf(index: number): number {
    const start = this.all.offsets[index];
    const length = this.all.offsets[index + 1] - start;
    demand(length === (this.bytes[start] === 0x0f ? 6 : 2), "a jump has a prefix");
    return this.bytes[start + +(length === 6)] & 15;
  }

  /** The instructions after a return or a jump that only stop speculation, as no jump leads to them. */
  guardAfter(index: number): Buffer {
    const { bytes, all } = this;
    const isTarget = (at: number): boolean => {
      this.jumpedTo ??= new Set(
        all.targets.filter(
          (_, from) => this.isLocal(from) && [Kind.Jump, Kind.Branch].includes(all.kinds[from]),
        ),
      );
      return this.jumpedTo.has(all.offsets[at]);
    };
    let end = index + 1;
    while (isGuard(bytes, all, end) && !isTarget(end)) end++;
    return bytes.subarray(all.offsets[index + 1], all.offsets[end]);
  }

  rowAt(index: number): string {
    return this.tables.unwinding(this.all.offsets[index]);
  }
}

export class Walk {
  readonly original: Side;
  private readonly copy: Side;
  /** For each instruction of the copy, the original's that it has been paired with. */
  private readonly pairs: Int32Array;
  /** An instruction of each, and the original's that came before, whose row a jump may still have. */
  private readonly pending: [copy: number, original: number, before: number][] = [];

  constructor(
    private readonly object: ObjectFile,
    reader: TableReader,
    original: number,
    copy: number,
  ) {
    this.original = new Side(object, original, reader);
    this.copy = new Side(object, copy, reader, original);
    this.pairs = new Int32Array(this.copy.all.count).fill(-1);
  }

  /**
   * `entries` are pairs of offsets: in the copy, and in the original. `pinned` are the places of the
   * original whose addresses the program can see, and which therefore must not run anywhere else.
   */
  run(entries: readonly (readonly [number, number])[], pinned: ReadonlySet<number>): void {
    const { copy, original, pending } = this;
    for (const [inCopy, inOriginal] of entries)
      pending.push([copy.indexOf(inCopy), original.indexOf(inOriginal), -1]);
    for (let next = pending.pop(); next; next = pending.pop()) this.visit(...next);
    for (const theirs of pinned.size > 0 ? this.pairs.filter((each) => each >= 0) : []) {
      const { offsets, kinds } = original.all;
      const returnsThere = isCall(kinds[theirs]) && pinned.has(offsets[theirs + 1]);
      demand(!pinned.has(offsets[theirs]) && !returnsThere, "a label that stays runs in the copy");
    }
    for (const [ours, theirs] of copy.pads) {
      demand(
        copy.tables.unwinding(ours) === original.tables.unwinding(theirs),
        "a landing pad has another unwind row",
      );
      demand(
        isMarked(copy.bytes, ours) === isMarked(original.bytes, theirs),
        "a landing pad has lost its mark",
      );
    }
  }

  /** Where an instruction of the copy points in the original, if it does by a relocation of its own. */
  private exitOf(index: number): number | undefined {
    const [only, more] = this.copy.relocations[index] ?? [];
    if (!only || more || only.type !== PC32 || only.offset + 4 !== this.copy.all.offsets[index + 1])
      return undefined;
    const { section, offset } = this.object.addressOf(only);
    return section === this.original.section ? offset + 4 : undefined;
  }

  private visit(from: number, source: number, before: number): void {
    const { copy, original } = this;
    const passed = [before, source];
    const theirs = original.settle(source, (jump) =>
      passed.push(jump, original.indexOf(original.all.targets[jump])),
    );
    const checkJump = (jump: number): void => {
      const row = copy.rowAt(jump);
      const isAlike = (index: number): boolean => {
        // Padding that comes before a jump has the jump's row.
        for (let at = index; at >= 0 && at <= original.all.count; at++) {
          if (original.rowAt(at) === row) return true;
          if (original.all.kinds[at] !== Kind.Nop) break;
        }
        return false;
      };
      demand(passed.some(isAlike), "a jump has another unwind row");
    };
    const ours = copy.settle(from, checkJump);
    const exit = copy.all.kinds[ours] === Kind.Jump ? this.exitOf(ours) : undefined;
    if (exit !== undefined) {
      checkJump(ours);
      demand(
        original.settle(original.indexOf(exit)) === theirs,
        "it jumps to another block of the original",
      );
    } else if (theirs === original.all.count || theirs === FOR_EVER) {
      demand(
        theirs === FOR_EVER ? ours === FOR_EVER : copy.bytes[copy.all.offsets[ours]] === 0xcc,
        "it runs on where the original ends",
      );
    } else if (this.pairs[ours] !== theirs) {
      demand(this.pairs[ours] === -1, "it runs off its end, or one instruction stands for two");
      this.pairs[ours] = theirs;
      this.compare(ours, theirs);
    }
  }

  private compare(ours: number, theirs: number): void {
    const { copy, original, pending } = this;
    const kind = original.all.kinds[theirs];
    demand(copy.all.kinds[ours] === kind, "an instruction differs");
    demand(copy.rowAt(ours) === original.rowAt(theirs), "an instruction has another unwind row");
    if (kind === Kind.Branch && original.isLocal(theirs)) {
      const difference = copy.conditionOf(ours) ^ original.conditionOf(theirs);
      demand(difference <= 1, "a jump has another condition");
      const ways = [original.indexOf(original.all.targets[theirs]), theirs + 1];
      const [taken, fallen] = difference ? ways.reverse() : ways;
      pending.push([ours + 1, fallen, theirs]);
      if (copy.isLocal(ours)) pending.push([copy.indexOf(copy.all.targets[ours]), taken, theirs]);
      else
        demand(
          original.settle(original.indexOf(this.exitOf(ours) ?? -1)) === original.settle(taken),
          "it jumps to another block of the original",
        );
      return;
    }
    this.compareBytes(ours, theirs);
    // An unwinder looks up a call by its last byte, and any other instruction by its first.
    for (const [end, back] of [
      [0, 0],
      [1, 1],
    ]) {
      const [here, there] = [
        copy.all.offsets[ours + end] - back,
        original.all.offsets[theirs + end] - back,
      ];
      demand(
        copy.tables.landing(here) === original.tables.landing(there),
        "an instruction has another landing pad",
      );
      if (end && kind !== Kind.Plain)
        demand(
          copy.tables.unwinding(here) === original.tables.unwinding(there),
          "a call has another unwind row",
        );
    }
    if (kind === Kind.Stop || kind === Kind.Jump || kind === Kind.IndirectJump) {
      const guard = original.guardAfter(theirs);
      const end = copy.all.offsets[ours + 1];
      const isKept = guard.equals(copy.bytes.subarray(end, end + guard.length));
      demand(isKept, "a guard against speculation is lost");
      return;
    }
    const keepsRow = kind === Kind.Branch || theirs + 1 === original.all.count;
    pending.push([ours + 1, theirs + 1, keepsRow ? theirs : theirs + 1]);
  }

  private compareBytes(ours: number, theirs: number): void {
    const { copy, original } = this;
    const [here, there] = [copy.all.offsets[ours], original.all.offsets[theirs]];
    const length = original.all.offsets[theirs + 1] - there;
    const isLocal = original.isLocal(theirs);
    demand(copy.all.offsets[ours + 1] - here === length, "an instruction differs");
    for (let at = 0; at < length - (isLocal ? 4 : 0); at++)
      demand(copy.bytes[here + at] === original.bytes[there + at], "an instruction differs");
    const [mine = [], wanted = []] = [copy.relocations[ours], original.relocations[theirs]];
    if (!isLocal) {
      const isSame = (each: Relocation, at: number): boolean =>
        each.offset - here === wanted[at].offset - there &&
        each.type === wanted[at].type &&
        each.symbol === wanted[at].symbol &&
        each.addend === wanted[at].addend;
      demand(mine.length === wanted.length && mine.every(isSame), "a relocation differs");
      // A linker takes the call that follows a TLS relocation along, so nothing may come between.
      const startsSequence = wanted.some(({ type }) => type === 19 || type === 20);
      demand(
        !startsSequence || copy.all.kinds[ours + 1] === original.all.kinds[theirs + 1],
        "a TLS sequence is cut",
      );
    } else if (original.all.kinds[theirs] === Kind.Call) {
      demand(
        mine.length === 0 && copy.all.targets[ours] === 0 && original.all.targets[theirs] === 0,
        "it calls another place",
      );
    } else {
      demand(
        this.exitOf(ours) === original.all.targets[theirs],
        "it takes another label's address",
      );
    }
  }
}
