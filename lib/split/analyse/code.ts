// A function's instructions and relocations, if every one of them is understood.

import type { Contents } from "../../object/rewrite/object";
import {
  decode,
  type Instructions,
  indexAt,
  isCall,
  isGuard,
  Kind,
  NO_TARGET,
  neverGoesOn,
  userOfField,
} from "../../object/x86/decode";
import { PLACELESS_WIDTHS, R_TLSDESC_CALL, RELATIVE_OPERANDS } from "../../object/x86/relocations";
import { refuse } from "../refusal";

export interface Code {
  readonly bytes: Buffer;
  /** Only those that stay within the function have targets: the others' are the linker's to fill in. */
  readonly instructions: Instructions;
  /** The places in itself whose addresses it loads, with no help from the linker. */
  readonly takenLabels: readonly number[];
}

function isDirect(kind: Kind): boolean {
  return kind === Kind.Call || kind === Kind.Jump || kind === Kind.Branch;
}

/** A relocation that is relative to its own place must be an operand that is so too. */
function checkRelocations(
  { bytes, relocations }: Contents,
  { offsets, kinds, targets, count }: Instructions,
): void {
  let at = 0;
  const all = relocations.within(0, bytes.length);
  if (all.length !== relocations.count) refuse("relocation");
  for (const { offset, type } of all) {
    while (at < count && offsets[at + 1] <= offset) at++;
    const end = offsets[at + 1];
    if (type === R_TLSDESC_CALL && offset === offsets[at] && kinds[at] === Kind.IndirectCall)
      continue;
    if (offset === offsets[at] || kinds[at] === Kind.Nop) refuse("relocation");
    if (RELATIVE_OPERANDS.has(type)) {
      const isOperand = isDirect(kinds[at])
        ? offset + 4 === end
        : (bytes[offset - 1] & 0xc7) === 5 && offset + 4 <= end;
      if (!isOperand || targets[at] === NO_TARGET) refuse("relocation");
      targets[at] = NO_TARGET;
    } else if (
      isDirect(kinds[at]) ||
      offset + (PLACELESS_WIDTHS.get(type) ?? Number.POSITIVE_INFINITY) > end
    ) {
      refuse("relocation");
    }
  }
}

/** Without prefixes, which a jump that is written anew would lose. */
const PLAIN_LENGTHS: Partial<Record<Kind, readonly number[]>> = {
  [Kind.Call]: [5],
  [Kind.Jump]: [2, 5],
  [Kind.Branch]: [2, 6],
};

function checkTargets(bytes: Buffer, all: Instructions): void {
  const { count, offsets, kinds, targets } = all;
  for (let at = 0; at < count; at++) {
    if (targets[at] === NO_TARGET) continue;
    const [kind, target] = [kinds[at] as Kind, indexAt(all, targets[at])];
    if (target < 0) refuse("instruction");
    if (isDirect(kind)) {
      const isPlain = PLAIN_LENGTHS[kind]?.includes(offsets[at + 1] - offsets[at]);
      // A call into the middle is a trick with the return address, as in a retpoline.
      if (!isPlain || (kind === Kind.Call && target !== 0)) refuse("instruction");
      continue;
    }
    // Anything but lea reads data that the function keeps among its code.
    if (userOfField(bytes, offsets[at + 1] - 4) !== "lea") refuse("instruction");
    // The original has no relocation by which its own address could become the copy's.
    if (target === 0) refuse("address");
  }
}

function takenLabels({ kinds, targets }: Instructions): number[] {
  const labels: number[] = [];
  for (let at = 0; at < kinds.length; at++)
    if (targets[at] !== NO_TARGET && !isDirect(kinds[at])) labels.push(targets[at]);
  return labels;
}

export function readCode(contents: Contents): Code {
  const { bytes } = contents;
  const instructions = decode(bytes) ?? refuse("instruction");
  const { kinds } = instructions;
  if (kinds.includes(Kind.Exotic)) refuse("instruction");
  // In assembly, one function may run on into the next. A compiler's last call never returns.
  const isFiller = (kind: Kind, at: number): boolean =>
    kind === Kind.Nop || (kind === Kind.Plain && isGuard(bytes, instructions, at));
  const last = kinds.findLast((kind, at) => !isFiller(kind, at));
  if (last === undefined || !(neverGoesOn(last) || isCall(last))) refuse("instruction");
  checkRelocations(contents, instructions);
  checkTargets(bytes, instructions);
  return { bytes, instructions, takenLabels: takenLabels(instructions) };
}
