// The copy's unwind entry. Each piece of the copy gets the rows of its source.

import { CFA, ID_SIZE, LENGTH_SIZE, LOW_OPERAND } from "../../object/dwarf/call-frames";
import type { Editor } from "../../object/rewrite/editor";
import { Output, type Reference } from "../../object/rewrite/output";
import { POINTER_SIZE, writeSectionOffset } from "../../object/x86/relocations";
import type { Frame } from "../analyse/frames";
import type { Rows, State } from "../analyse/rows";
import { lastAtMost, type PieceMap } from "../pieces";

function writeChange(out: Output, from: State, to: State): void {
  const isSameRegister = !from.expression && from.register === to.register;
  if (to.expression) {
    if (to.expression !== from.expression) out.copy(Buffer.from(to.expression, "latin1"));
  } else if (!isSameRegister) out.u8(CFA.defCfa).uleb(to.register).uleb(to.offset);
  else if (from.offset !== to.offset) out.u8(CFA.defCfaOffset).uleb(to.offset);
  const registers = from.rules === to.rules ? 0 : Math.max(from.rules.length, to.rules.length);
  for (let register = 0; register < registers; register++) {
    const rule = to.rules[register] ?? "";
    if (rule === (from.rules[register] ?? "")) continue;
    if (rule) out.copy(Buffer.from(rule, "latin1"));
    else if (register <= LOW_OPERAND) out.u8(CFA.restore | register);
    else out.u8(CFA.restoreExtended).uleb(register);
  }
  if (from.argumentBytes !== to.argumentBytes) out.u8(CFA.gnuArgsSize).uleb(to.argumentBytes);
}

function writeAdvance(out: Output, step: number): void {
  if (step >= 2 ** 16) out.u8(CFA.advance4).number(step, 4);
  else if (step >= 2 ** 8) out.u8(CFA.advance2).number(step, 2);
  else if (step > LOW_OPERAND) out.u8(CFA.advance1, step);
  else if (step > 0) out.u8(CFA.advance | step);
}

function writeProgram(out: Output, { initial, list }: Rows, { pieces }: PieceMap): void {
  let [place, current] = [0, initial];
  const enter = (at: number, state: State): void => {
    if (state === current) return;
    const change = new Output();
    writeChange(change, current, state);
    current = state;
    if (change.length === 0) return;
    writeAdvance(out, at - place);
    out.append(change);
    place = at;
  };
  for (const { at, size, isVerbatim, state } of pieces) {
    if (size === 0) continue;
    const first = lastAtMost(list, state, (each) => each.at);
    enter(at, list[first].state);
    if (!isVerbatim) continue;
    for (let row = first + 1; row < list.length && list[row].at < state + size; row++)
      enter(at + list[row].at - state, list[row].state);
  }
}

/** Adds an entry like `frame` to its table, which shares the original's common entry. */
export function writeFrame(
  editor: Editor,
  frame: Frame,
  rows: Rows,
  map: PieceMap,
  targets: { readonly code: Reference; readonly lsda: Reference | undefined },
): void {
  const { table, common, addressWidth, lsda } = frame;
  const start = editor.sizeOf(table.index);
  const out = new Output();
  /** With the kind of relocation that the original's entry has in that place. */
  const writeLike = (offset: number, to: Reference, width: number): void => {
    out.relocated(table.relocations.at(offset)?.type ?? 0, to, width);
  };
  out.sized(() => {
    if (frame.isForDebugger)
      writeSectionOffset(out, { symbol: editor.symbolOf(table.index), addend: common });
    else out.number(start + LENGTH_SIZE - common, ID_SIZE);
    writeLike(frame.start + LENGTH_SIZE + ID_SIZE, targets.code, addressWidth);
    out.number(map.size, addressWidth);
    if (frame.hasAugmentation) out.uleb(lsda?.width ?? 0);
    if (lsda && targets.lsda) writeLike(lsda.at, targets.lsda, lsda.width);
    else if (lsda) out.number(0, lsda.width);
    writeProgram(out, rows, map);
    while ((start + out.length) % POINTER_SIZE !== 0) out.u8(CFA.nop);
  });
  editor.tailOf(table.index).append(out);
}
