// Proves that a copy does what its original does, by walking both side by side from each way in. It is
// told nothing of how the copy was made. Jumps and padding are looked through; every other instruction
// must be the original's, with the same relocations, unwind row and landing pad; and wherever the copy
// leaves for the original, it must arrive at the place where the walk stands.
//
// Both are as they stand in the written object. `ours` is an instruction of the copy, by its index, and
// `theirs` one of the original.

import type { Relocation } from "../../object/rewrite/output";
import { isCall, Kind } from "../../object/x86/decode";
import { demand } from "./fault";
import { FIELD, FOR_EVER, type Side } from "./side";

const INT3 = 0xcc;
/** A linker rewrites the call that follows one of these, for thread-local data, along with it. */
const [R_TLSGD, R_TLSLD] = [19, 20];
const NONE = -1;

export class Walk {
  /** For each instruction of the copy, the original's that it has been paired with. */
  private readonly pairs: Int32Array;
  /** An instruction of each, and the original's that came before, whose row a jump may still have. */
  private readonly pending: [ours: number, theirs: number, before: number][] = [];

  constructor(
    private readonly original: Side,
    private readonly copy: Side,
  ) {
    this.pairs = new Int32Array(copy.all.count).fill(NONE);
  }

  /**
   * `entries` are pairs of offsets: in the copy, and in the original. `pinned` are the places of the
   * original whose addresses the program can see, and which therefore must not run anywhere else.
   */
  run(entries: readonly (readonly [number, number])[], pinned: ReadonlySet<number>): void {
    const { copy, original, pending } = this;
    for (const [inCopy, inOriginal] of entries) {
      demand(copy.isMarked(inCopy) || !original.isMarked(inOriginal), "a way in has lost its mark");
      pending.push([copy.indexOf(inCopy), original.indexOf(inOriginal), NONE]);
    }
    for (let next = pending.pop(); next; next = pending.pop())
      this.visit(next[0], next[1], next[2]);
    if (pinned.size > 0) this.checkPinned(pinned);
    for (const [inCopy, inOriginal] of copy.pads) {
      const hasSameRow = copy.tables.unwinding(inCopy) === original.tables.unwinding(inOriginal);
      demand(hasSameRow, "a landing pad has another unwind row");
      demand(
        copy.isMarked(inCopy) === original.isMarked(inOriginal),
        "a landing pad has lost its mark",
      );
    }
  }

  private checkPinned(pinned: ReadonlySet<number>): void {
    const { offsets, kinds } = this.original.all;
    for (const theirs of this.pairs.filter((each) => each !== NONE)) {
      const returnsThere = isCall(kinds[theirs]) && pinned.has(offsets[theirs + 1]);
      demand(!pinned.has(offsets[theirs]) && !returnsThere, "a label that stays runs in the copy");
    }
  }

  /** A jump of the copy must have the row of one of the original's places that it stands between. */
  private checkRowOfJump(jump: number, between: readonly number[]): void {
    const { copy, original } = this;
    const row = copy.rowAt(jump);
    const isAlike = (index: number): boolean => {
      // Padding that comes before a jump has the jump's row.
      for (let at = index; at !== NONE && at <= original.all.count; at++) {
        if (original.rowAt(at) === row) return true;
        if (original.all.kinds[at] !== Kind.Nop) break;
      }
      return false;
    };
    demand(between.some(isAlike), "a jump has another unwind row");
  }

  /** The copy leaves for an offset of the original, which must lead on to `theirs`. */
  private checkExit(exit: number | undefined, theirs: number): void {
    const { original } = this;
    const arrives = exit !== undefined && original.settle(original.indexOf(exit)) === theirs;
    demand(arrives, "it jumps to another block of the original");
  }

  private visit(from: number, source: number, before: number): void {
    const { copy, original } = this;
    if (copy.isWork(from) && original.isWork(source)) {
      this.pair(from, source);
      return;
    }
    const passed = [before, source];
    const theirs = original.settle(source, (jump) => {
      passed.push(jump, original.indexOf(original.all.targets[jump]));
    });
    const ours = copy.settle(from, (jump) => this.checkRowOfJump(jump, passed));
    const exit = copy.all.kinds[ours] === Kind.Jump ? copy.exitOf(ours) : undefined;
    if (exit !== undefined) {
      this.checkRowOfJump(ours, passed);
      this.checkExit(exit, theirs);
    } else if (theirs === FOR_EVER) {
      demand(ours === FOR_EVER, "it leaves a loop that has no end");
    } else if (theirs === original.all.count) {
      demand(copy.bytes[copy.all.offsets[ours]] === INT3, "it runs on where the original ends");
    } else this.pair(ours, theirs);
  }

  private pair(ours: number, theirs: number): void {
    if (this.pairs[ours] === theirs) return;
    demand(this.pairs[ours] === NONE, "it runs off its end, or one instruction stands for two");
    this.pairs[ours] = theirs;
    this.compare(ours, theirs);
  }

  private compare(ours: number, theirs: number): void {
    const { copy, original } = this;
    const kind = original.all.kinds[theirs];
    demand(copy.all.kinds[ours] === kind, "an instruction differs");
    demand(copy.rowAt(ours) === original.rowAt(theirs), "an instruction has another unwind row");
    if (kind === Kind.Branch && original.isLocal(theirs)) {
      this.compareBranches(ours, theirs);
      return;
    }
    this.compareBytes(ours, theirs);
    this.compareLandings(ours, theirs);
    if (kind === Kind.Stop || kind === Kind.Jump || kind === Kind.IndirectJump) {
      const guard = original.guardAfter(theirs);
      const end = copy.all.offsets[ours + 1];
      const isKept = guard.equals(copy.bytes.subarray(end, end + guard.length));
      demand(isKept, "a guard against speculation is lost");
      return;
    }
    const keepsRow = kind === Kind.Branch || theirs + 1 === original.all.count;
    this.pending.push([ours + 1, theirs + 1, keepsRow ? theirs : theirs + 1]);
  }

  private compareBranches(ours: number, theirs: number): void {
    const { copy, original, pending } = this;
    const difference = copy.conditionOf(ours) ^ original.conditionOf(theirs);
    demand(difference <= 1, "a jump has another condition");
    const [target, next] = [original.indexOf(original.all.targets[theirs]), theirs + 1];
    const [taken, fallen] = difference === 0 ? [target, next] : [next, target];
    pending.push([ours + 1, fallen, theirs]);
    if (copy.isLocal(ours)) pending.push([copy.indexOf(copy.all.targets[ours]), taken, theirs]);
    else this.checkExit(copy.exitOf(ours), original.settle(taken));
  }

  /** An unwinder looks up a call by its last byte, and any other instruction by its first. */
  private compareLandings(ours: number, theirs: number): void {
    const [copy, original] = [this.copy.tables, this.original.tables];
    const [here, there] = [this.copy.all.offsets[ours], this.original.all.offsets[theirs]];
    const last = this.original.all.offsets[theirs + 1] - there - 1;
    const landsAlike =
      copy.landing(here) === original.landing(there) &&
      copy.landing(here + last) === original.landing(there + last);
    demand(landsAlike, "an instruction has another landing pad");
    if (this.original.all.kinds[theirs] === Kind.Plain) return;
    const endsAlike = copy.unwinding(here + last) === original.unwinding(there + last);
    demand(endsAlike, "a call has another unwind row");
  }

  private compareBytes(ours: number, theirs: number): void {
    const { copy, original } = this;
    const [here, there] = [copy.all.offsets[ours], original.all.offsets[theirs]];
    const length = original.all.offsets[theirs + 1] - there;
    const isLocal = original.isLocal(theirs);
    demand(copy.all.offsets[ours + 1] - here === length, "an instruction differs");
    for (let at = 0; at < length - (isLocal ? FIELD : 0); at++)
      demand(copy.bytes[here + at] === original.bytes[there + at], "an instruction differs");
    if (!isLocal) this.compareRelocations(ours, theirs, here - there);
    else if (original.all.kinds[theirs] === Kind.Call) {
      const bothRecurse =
        copy.isLocal(ours) && copy.all.targets[ours] === 0 && original.all.targets[theirs] === 0;
      demand(bothRecurse, "it calls another place");
    } else
      demand(
        copy.exitOf(ours) === original.all.targets[theirs],
        "it takes another label's address",
      );
  }

  /** `shift` is how much further on the instruction is in the copy. */
  private compareRelocations(ours: number, theirs: number, shift: number): void {
    const { copy, original } = this;
    const [mine, wanted] = [copy.relocationsOf(ours), original.relocationsOf(theirs)];
    demand(mine.length === wanted.length, "a relocation differs");
    for (let at = 0; at < mine.length; at++) {
      const { offset, type, symbol, addend }: Relocation = wanted[at];
      const each = mine[at];
      const isSame =
        each.offset === offset + shift &&
        each.type === type &&
        each.symbol === symbol &&
        each.addend === addend;
      demand(isSame, "a relocation differs");
      if (type === R_TLSGD || type === R_TLSLD)
        demand(
          copy.all.kinds[ours + 1] === original.all.kinds[theirs + 1],
          "a TLS sequence is cut",
        );
    }
  }
}
