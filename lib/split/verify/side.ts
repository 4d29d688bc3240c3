// An original or a copy, decoded, with its tables. Offsets count from its start.

import type { ObjectFile, Slice } from "../../object/rewrite/object";
import type { Relocation } from "../../object/rewrite/output";
import {
  decode,
  type Instructions,
  indexAt,
  isGuard,
  isJump,
  isStraight,
  Kind,
  NO_TARGET,
  neverGoesOn,
} from "../../object/x86/decode";
import { effectOf, includes, Register } from "../../object/x86/effects";
import { isRelative } from "../../object/x86/relocations";
import { demand } from "./fault";
import type { TableReader, Tables } from "./tables";

const R_PC32 = 2;
/** The size of a distance, from whose end the processor counts it. */
export const FIELD = 4;
const [ENDBR64, ENDBR64_SIZE] = ["f30f1efa", 4];
/** A conditional jump is one byte and a distance of one, or this byte, another, and a field. */
const [ESCAPE, SHORT_BRANCH_SIZE, NEAR_BRANCH_SIZE, CONDITION_BITS] = [0x0f, 2, 6, 0x0f];

/** Where a jump to itself leads. */
export const FOR_EVER = -2;

const NONE: readonly Relocation[] = [];

export class Side {
  readonly bytes: Buffer;
  readonly all: Instructions;
  readonly tables: Tables;
  /** A copy's landing pads, each with the place in the original where it leads. */
  readonly pads = new Map<number, number>();
  /** By instruction. */
  private readonly relocations: (Relocation[] | undefined)[];
  private jumpedTo: Set<number> | undefined;

  /** Only a copy has an `original`. `all` is for one who has decoded these bytes already. */
  constructor(
    private readonly object: ObjectFile,
    readonly slice: Slice,
    reader: TableReader,
    private readonly original?: Slice,
    all = decode(slice.bytes),
  ) {
    demand(all, "it does not decode");
    [this.bytes, this.all] = [slice.bytes, all];
    this.relocations = new Array(all.count + 1).fill(undefined);
    let at = 0;
    for (const each of slice.relocations()) {
      while (all.offsets[at + 1] <= each.offset) at++;
      demand(at < all.count, "a relocation is past the end");
      this.relocations[at] = this.relocations[at]?.concat(each) ?? [each];
    }
    this.tables = reader.of(slice, (pad) => (original ? this.followPad(pad) : pad));
  }

  relocationsOf(index: number): readonly Relocation[] {
    return this.relocations[index] ?? NONE;
  }

  indexOf(offset: number): number {
    const index = indexAt(this.all, offset);
    demand(index >= 0, "a jump leads to no instruction");
    return index;
  }

  /** Whether an instruction points into this same code, with no help from the linker. */
  isLocal(index: number): boolean {
    if (this.all.targets[index] === NO_TARGET) return false;
    const relocations = this.relocations[index];
    demand(!relocations || relocations.some(isRelative), "a distance is relocated as an address");
    return !relocations;
  }

  /** Whether an indirect jump may come here, where that is enforced. */
  isMarked(offset: number): boolean {
    return this.bytes.toString("hex", offset, offset + ENDBR64_SIZE) === ENDBR64;
  }

  /** Where an instruction of a copy points in its original, if it does by a relocation of its own. */
  exitOf(index: number): number | undefined {
    const [only, more] = this.relocationsOf(index);
    if (
      !only ||
      more ||
      only.type !== R_PC32 ||
      only.offset + FIELD !== this.all.offsets[index + 1]
    )
      return undefined;
    const offset = this.original?.offsetOf(this.object.addressOf(only));
    return offset === undefined ? undefined : offset + FIELD;
  }

  /** Whether there is an instruction here, and neither padding nor a plain jump. */
  isWork(index: number): boolean {
    const kind = this.all.kinds[index];
    return index < this.all.count && kind !== Kind.Nop && kind !== Kind.Jump;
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

  /** Of a conditional jump. Opposite conditions differ in the lowest bit. */
  conditionOf(index: number): number {
    const start = this.all.offsets[index];
    const isNear = this.bytes[start] === ESCAPE;
    const size = isNear ? NEAR_BRANCH_SIZE : SHORT_BRANCH_SIZE;
    demand(this.all.offsets[index + 1] === start + size, "a jump has a prefix");
    return this.bytes[isNear ? start + 1 : start] & CONDITION_BITS;
  }

  /** The instructions after a return or a jump that only stop speculation, as no jump leads to them. */
  guardAfter(index: number): Buffer {
    const { bytes, all } = this;
    let end = index + 1;
    while (isGuard(bytes, all, end) && !this.isJumpedTo(all.offsets[end])) end++;
    return bytes.subarray(all.offsets[index + 1], all.offsets[end]);
  }

  /** Whether some code is reached neither from the instruction before, nor by a jump, nor at `entries`. */
  hasHiddenCode(entries: ReadonlySet<number>): boolean {
    const { bytes, all } = this;
    const pads = new Set(this.tables.pads);
    let isReached = true;
    for (let at = 0; at < all.count; at++) {
      const [offset, kind] = [all.offsets[at], all.kinds[at]];
      isReached ||= entries.has(offset) || pads.has(offset) || this.isJumpedTo(offset);
      if (!isReached && kind !== Kind.Nop && !isGuard(bytes, all, at)) return true;
      if (neverGoesOn(kind) && kind !== Kind.Trap) isReached = false;
    }
    return false;
  }

  /** Whether the stack pointer changes before anything else can happen. No label is ahead of that. */
  startsByMakingFrame(): boolean {
    const { count, offsets, kinds } = this.all;
    for (let at = 0; at < count && isStraight(kinds[at]); at++)
      if (includes(effectOf(this.bytes, offsets[at], offsets[at + 1]).writes, Register.Rsp))
        return true;
    return false;
  }

  rowAt(index: number): string {
    return this.tables.unwinding(this.all.offsets[index]);
  }

  private isJumpedTo(offset: number): boolean {
    const { kinds, targets } = this.all;
    this.jumpedTo ??= new Set(
      targets.filter((_, from) => isJump(kinds[from]) && this.isLocal(from)),
    );
    return this.jumpedTo.has(offset);
  }

  private followPad(pad: number): number {
    const jump = this.indexOf(this.isMarked(pad) ? pad + ENDBR64_SIZE : pad);
    demand(this.all.kinds[jump] === Kind.Jump, "a landing pad is no jump");
    const exit = this.exitOf(jump);
    demand(exit !== undefined, "a landing pad leads elsewhere");
    this.pads.set(pad, exit);
    return exit;
  }
}
