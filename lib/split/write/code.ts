// Writes a copy's items as instructions.

import type { Output, Reference, Relocation } from "../../object/rewrite/output";
import { Kind, NO_TARGET } from "../../object/x86/decode";
import { writeDistance, writeJump } from "../../object/x86/opcodes";
import { FIELD_SIZE, writeOperand } from "../../object/x86/relocations";
import type { Block } from "../analyse/blocks";
import type { Code } from "../analyse/code";
import { lastAtMost } from "../pieces";
import { type Assembly, JUMP_TO_PAD } from "./assemble";

interface Original {
  readonly code: Code;
  /** By rising offset. */
  readonly relocations: readonly Relocation[];
  at(offset: number): Reference;
}

function copyRange(out: Output, { code, relocations }: Original, start: number, end: number): void {
  const before = (offset: number): number =>
    lastAtMost(relocations, offset - 1, (each) => each.offset) + 1;
  out.copy(code.bytes, start, end, relocations.slice(before(start), before(end)));
}

/** Within a body, a call of the function itself and a label's address have no relocation. */
function writeBody(out: Output, original: Original, block: Block): void {
  const { offsets, kinds, targets } = original.code.instructions;
  let from = block.start;
  for (let at = block.first; at < block.last; at++) {
    if (targets[at] === NO_TARGET) continue;
    copyRange(out, original, from, offsets[at + 1] - FIELD_SIZE);
    if (kinds[at] === Kind.Call) writeDistance(out, 0);
    else writeOperand(out, original.at(targets[at]));
    from = offsets[at + 1];
  }
  copyRange(out, original, from, block.bodyEnd);
}

/** `out` is empty. `symbol` is that of the original's section, whose relocations are final. */
export function writeCode(
  out: Output,
  code: Code,
  { items, starts }: Assembly,
  symbol: number,
): void {
  const original: Original = {
    code,
    relocations: code.slice.relocations(),
    at: (offset) => ({ symbol, addend: code.slice.start + offset }),
  };
  for (const item of items) {
    if (item.kind === "body") writeBody(out, original, item.block);
    else if (item.kind === "filler") out.copy(item.bytes);
    else if (item.kind === "jump")
      writeJump(out, item, starts.get(item.to) ?? original.at(item.to));
    else writeJump(out.copy(item.mark), JUMP_TO_PAD, original.at(item.source));
  }
}
