// A function's instructions and relocations, if every one of them is understood.

import type { Slice } from "../../object/rewrite/object";
import type { Relocation } from "../../object/rewrite/output";
import {
  type Decoder,
  type Instructions,
  indexAt,
  isCall,
  isGuard,
  isJump,
  Kind,
  NO_TARGET,
  neverGoesOn,
} from "../../object/x86/decode";
import { hasNoPrefix, isRipRelative, userOfField } from "../../object/x86/opcodes";
import { FIELD_SIZE, isRelative, meaningOf, widthOf } from "../../object/x86/relocations";
import { refuse } from "../refusal";

/** All offsets count from the function's start. */
export interface Code {
  readonly slice: Slice;
  readonly bytes: Buffer;
  /** Only those that stay within the function have targets: the others' are the linker's to fill in. */
  readonly instructions: Instructions;
  /** The places in itself whose addresses it loads, with no help from the linker. */
  readonly takenLabels: readonly number[];
}

function goesToTarget(kind: Kind): boolean {
  return kind === Kind.Call || isJump(kind);
}

/** In assembly, one function may run on into the next. A compiler's last call never returns. */
function mayRunOn(bytes: Buffer, all: Instructions): boolean {
  const isFiller = (kind: Kind, at: number): boolean =>
    kind === Kind.Nop || (kind === Kind.Plain && isGuard(bytes, all, at));
  const last = all.kinds.findLast((kind, at) => !isFiller(kind, at));
  return last === undefined || !(neverGoesOn(last) || isCall(last));
}

/** Whether a relocation means the same wherever its instruction, the one at `at`, is put. */
function movesWith(bytes: Buffer, all: Instructions, at: number, relocation: Relocation): boolean {
  const [start, end, kind] = [all.offsets[at], all.offsets[at + 1], all.kinds[at]];
  const { offset } = relocation;
  if (offset === start) return meaningOf(relocation) === "marker" && kind === Kind.IndirectCall;
  const width = widthOf(relocation);
  if (!width || offset + width > end || kind === Kind.Nop) return false;
  if (!isRelative(relocation)) return !goesToTarget(kind);
  // One that is relative to its own place must be an operand that is so too.
  const isOperand = goesToTarget(kind) ? offset + width === end : isRipRelative(bytes[offset - 1]);
  return isOperand && all.targets[at] !== NO_TARGET;
}

/** Returns the instructions without the targets that the linker fills in. */
function applyRelocations(slice: Slice, decoded: Instructions): Instructions {
  const { count, offsets, kinds, targets } = decoded;
  const all = { count, offsets, kinds, targets: targets.slice() };
  let at = 0;
  for (const relocation of slice.relocations()) {
    while (all.offsets[at + 1] <= relocation.offset) at++;
    if (at === all.count || !movesWith(slice.bytes, all, at, relocation)) refuse("relocation");
    if (isRelative(relocation)) all.targets[at] = NO_TARGET;
  }
  return all;
}

/** The instruction at `at` points into the function itself. */
function checkTarget(bytes: Buffer, all: Instructions, at: number): void {
  const [kind, target] = [all.kinds[at], all.targets[at]];
  if (indexAt(all, target) < 0) refuse("instruction");
  if (goesToTarget(kind)) {
    // A jump that is written anew would lose a prefix.
    if (!hasNoPrefix(bytes, all.offsets[at])) refuse("instruction");
    // A call into the middle is a trick with the return address, as in a retpoline.
    if (kind === Kind.Call && target !== 0) refuse("instruction");
    return;
  }
  // Anything but lea reads data that the function keeps among its code.
  if (userOfField(bytes, all.offsets[at + 1] - FIELD_SIZE) !== "lea") refuse("instruction");
  // The original has no relocation by which its own address could become the copy's.
  if (target === 0) refuse("address");
}

export function readCode(slice: Slice, decode: Decoder): Code {
  const { bytes } = slice;
  const decoded = decode(bytes) ?? refuse("instruction");
  if (decoded.kinds.includes(Kind.Exotic) || mayRunOn(bytes, decoded)) refuse("instruction");
  const instructions = applyRelocations(slice, decoded);
  const { count, kinds, targets } = instructions;
  const takenLabels: number[] = [];
  for (let at = 0; at < count; at++) {
    if (targets[at] === NO_TARGET) continue;
    checkTarget(bytes, instructions, at);
    if (!goesToTarget(kinds[at])) takenLabels.push(targets[at]);
  }
  return { slice, bytes, instructions, takenLabels };
}
