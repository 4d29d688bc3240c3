// The copy's unwind table. The original's program is run to get its *rows*, which say for each
// instruction how to find the caller's frame; each piece of the copy then gets the rows of its source.

import { Cursor } from "../../object/elf/cursor";
import type { Editor } from "../../object/rewrite/editor";
import { Output, type Reference } from "../../object/rewrite/output";
import { R_32 } from "../../object/x86/relocations";
import { lastAtMost, type PieceMap } from "../pieces";
import { refuse } from "../refusal";
import type { Frame } from "./frames";

const [ADVANCE, OFFSET, RESTORE] = [0x40, 0x80, 0xc0];
const [DEF_CFA, DEF_CFA_OFFSET, RESTORE_EXTENDED, ARGS_SIZE] = [0x0c, 0x0e, 0x06, 0x2e];
/** DW_OP_breg16: an expression that reads the instruction's own address would change with it. */
const READS_RIP = 0x80;
const LAST_REGISTER = 255;

/** A rule is kept as the instruction that sets it, in Latin-1; "" where there is none. */
interface State {
  readonly register: number;
  readonly offset: number;
  /** If not "", it takes the place of `register` and `offset`. */
  readonly expression: string;
  readonly rules: readonly string[];
  readonly argumentBytes: number;
}

export interface Rows {
  readonly initial: State;
  /** By rising offset, from 0. */
  readonly list: readonly { readonly at: number; readonly state: State }[];
}

class Machine {
  state: State = { register: -1, offset: 0, expression: "", rules: [], argumentBytes: 0 };
  initial = this.state;
  at = 0;
  private readonly remembered: State[] = [];

  constructor(private readonly dataAlignment: number) {}

  step(cursor: Cursor): void {
    const start = cursor.at;
    const opcode = cursor.u8();
    const written = (): string => cursor.bytes.toString("latin1", start, cursor.at);
    const expression = (): void => {
      const { bytes, at, end } = cursor.part(cursor.uleb());
      if (bytes.subarray(at, end).includes(READS_RIP)) refuse("unwind");
    };
    const rule = (register: number, operand?: () => unknown): void => {
      operand?.();
      this.setRule(register, written());
    };
    const cfa = (register: number, offset: number): void => {
      if (offset < 0 || register < 0) refuse("unwind");
      this.state = { ...this.state, register, offset, expression: "" };
    };
    const { state } = this;
    switch (opcode & 0xc0 || opcode) {
      case ADVANCE:
        this.at += opcode & 0x3f;
        break;
      case 0x02:
      case 0x03:
      case 0x04:
        this.at += cursor.unsigned(2 ** (opcode - 2));
        break;
      case OFFSET:
        rule(opcode & 0x3f, () => cursor.uleb());
        break;
      case RESTORE:
      case RESTORE_EXTENDED: {
        const register = opcode === RESTORE_EXTENDED ? cursor.uleb() : opcode & 0x3f;
        // GCC's unwinder forgets the rule, where others go back to the first.
        if (this.initial.rules[register]) refuse("unwind");
        this.setRule(register, "");
        break;
      }
      // undefined and same_value
      case 0x07:
      case 0x08:
        rule(cursor.uleb());
        break;
      // offset_extended, register, offset_extended_sf, val_offset and val_offset_sf
      case 0x05:
      case 0x09:
      case 0x11:
      case 0x14:
      case 0x15:
        rule(cursor.uleb(), () => cursor.uleb());
        break;
      // expression and val_expression
      case 0x10:
      case 0x16:
        rule(cursor.uleb(), expression);
        break;
      case 0x0a:
        this.remembered.push(state);
        break;
      case 0x0b:
        this.state = {
          ...(this.remembered.pop() ?? refuse("unwind")),
          argumentBytes: state.argumentBytes,
        };
        break;
      case DEF_CFA:
      case 0x12:
        cfa(cursor.uleb(), opcode === DEF_CFA ? cursor.uleb() : cursor.sleb() * this.dataAlignment);
        break;
      case 0x0d:
      case DEF_CFA_OFFSET:
      case 0x13:
        // After an expression, unwinders differ over what half a rule means.
        if (state.expression) refuse("unwind");
        if (opcode === 0x0d) cfa(cursor.uleb(), state.offset);
        else
          cfa(state.register, opcode === 0x13 ? cursor.sleb() * this.dataAlignment : cursor.uleb());
        break;
      case 0x0f:
        expression();
        this.state = { ...state, expression: written() };
        break;
      case ARGS_SIZE:
        this.state = { ...state, argumentBytes: cursor.uleb() };
        break;
      default:
        if (opcode !== 0) refuse("unwind");
    }
  }

  private setRule(register: number, rule: string): void {
    if (register > LAST_REGISTER) refuse("unwind");
    const rules = this.state.rules.slice();
    rules[register] = rule;
    this.state = { ...this.state, rules };
  }
}

export function readRows({ initialProgram, program, dataAlignment }: Frame): Rows {
  const machine = new Machine(dataAlignment);
  const fresh = ({ bytes, at, end }: Cursor): Cursor => new Cursor(bytes, at, end);
  for (const cursor = fresh(initialProgram); !cursor.isDone; ) machine.step(cursor);
  if (machine.at !== 0) refuse("unwind");
  machine.initial = machine.state;
  const list = [{ at: 0, state: machine.state }];
  for (const cursor = fresh(program); !cursor.isDone; ) {
    machine.step(cursor);
    const { at, state } = machine;
    const last = list[list.length - 1];
    if (last.at === at) last.state = state;
    else if (last.state !== state) list.push({ at, state });
  }
  return { initial: machine.initial, list };
}

function writeChange(out: Output, from: State, to: State): void {
  const isSameRegister = !from.expression && from.register === to.register;
  if (to.expression) {
    if (to.expression !== from.expression) out.copy(Buffer.from(to.expression, "latin1"));
  } else if (!isSameRegister) out.u8(DEF_CFA).uleb(to.register).uleb(to.offset);
  else if (from.offset !== to.offset) out.u8(DEF_CFA_OFFSET).uleb(to.offset);
  const registers = from.rules === to.rules ? 0 : Math.max(from.rules.length, to.rules.length);
  for (let register = 0; register < registers; register++) {
    const rule = to.rules[register] ?? "";
    if (rule === (from.rules[register] ?? "")) continue;
    if (rule) out.copy(Buffer.from(rule, "latin1"));
    else if (register < 0x40) out.u8(RESTORE | register);
    else out.u8(RESTORE_EXTENDED).uleb(register);
  }
  if (from.argumentBytes !== to.argumentBytes) out.u8(ARGS_SIZE).uleb(to.argumentBytes);
}

function writeProgram(out: Output, { initial, list }: Rows, { pieces }: PieceMap): void {
  let [place, current] = [0, initial];
  const enter = (at: number, state: State): void => {
    if (state === current) return;
    const change = new Output();
    writeChange(change, current, state);
    current = state;
    if (change.length === 0) return;
    const step = at - place;
    if (step >= 2 ** 16) out.u8(0x04).number(step, 4);
    else if (step >= 2 ** 8) out.u8(0x03).number(step, 2);
    else if (step >= 2 ** 6) out.u8(0x02, step);
    else if (step > 0) out.u8(ADVANCE | step);
    out.append(change);
    place = at;
  };
  for (const { at, size, isVerbatim, state } of pieces) {
    if (size === 0) continue;
    let row = lastAtMost(list, state, (each) => each.at);
    enter(at, list[row].state);
    for (row++; isVerbatim && row < list.length && list[row].at < state + size; row++) {
      enter(at + list[row].at - state, list[row].state);
    }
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
  const typeAt = (offset: number): number => table.relocations.at(offset)?.type ?? 0;
  const out = new Output();
  out.sized(() => {
    if (frame.isForDebugger)
      out.relocated(R_32, { symbol: editor.symbolOf(table.index), addend: common }, 4);
    else out.number(start + 4 - common, 4);
    out
      .relocated(typeAt(frame.start + 8), targets.code, addressWidth)
      .number(map.size, addressWidth);
    if (frame.hasAugmentation) out.uleb(lsda?.width ?? 0);
    if (lsda && targets.lsda) out.relocated(typeAt(lsda.at), targets.lsda, lsda.width);
    else if (lsda) out.number(0, lsda.width);
    writeProgram(out, rows, map);
    while ((start + out.length) % 8 !== 0) out.u8(0);
  });
  editor.tailOf(table.index).append(out);
}
