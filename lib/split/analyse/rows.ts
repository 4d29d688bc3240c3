// Runs a function's unwind program, to get its *rows*. They say for each instruction how to find the
// caller's frame.

import { CFA, LOW_OPERAND } from "../../object/dwarf/call-frames";
import { Cursor } from "../../object/elf/cursor";
import { refuse } from "../refusal";
import type { Frame } from "./frames";

/** DW_OP_breg16: an expression that reads the instruction's own address would change with it. */
const READS_RIP = 0x80;
const LAST_REGISTER = 255;

/** A rule is kept as the instruction that sets it, in Latin-1; "" where there is none. */
export interface State {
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

const ADVANCE_WIDTHS: Record<number, number | undefined> = {
  [CFA.advance1]: 1,
  [CFA.advance2]: 2,
  [CFA.advance4]: 4,
};

/** The instructions that give a register a rule, with what follows the register. */
const RULE_OPERANDS: Record<number, "none" | "number" | "expression" | undefined> = {
  [CFA.undefined]: "none",
  [CFA.sameValue]: "none",
  [CFA.offset]: "number",
  [CFA.offsetExtended]: "number",
  [CFA.offsetExtendedSigned]: "number",
  [CFA.register]: "number",
  [CFA.valOffset]: "number",
  [CFA.valOffsetSigned]: "number",
  [CFA.expression]: "expression",
  [CFA.valExpression]: "expression",
};

function skipExpression(cursor: Cursor): void {
  const { bytes, at, end } = cursor.part(cursor.uleb());
  if (bytes.subarray(at, end).includes(READS_RIP)) refuse("unwind");
}

class Machine {
  state: State = { register: -1, offset: 0, expression: "", rules: [], argumentBytes: 0 };
  initial = this.state;
  at = 0;
  private readonly remembered: State[] = [];

  constructor(private readonly dataAlignment: number) {}

  step(cursor: Cursor): void {
    const start = cursor.at;
    const byte = cursor.u8();
    const hasLowOperand = byte > LOW_OPERAND;
    const opcode = hasLowOperand ? byte & ~LOW_OPERAND : byte;
    const firstOperand = (): number => (hasLowOperand ? byte & LOW_OPERAND : cursor.uleb());
    const written = (): string => cursor.bytes.toString("latin1", start, cursor.at);
    const [advanceWidth, ruleOperand] = [ADVANCE_WIDTHS[opcode], RULE_OPERANDS[opcode]];

    if (opcode === CFA.advance) this.at += firstOperand();
    else if (advanceWidth) this.at += cursor.unsigned(advanceWidth);
    else if (ruleOperand) {
      const register = firstOperand();
      if (ruleOperand === "number") cursor.uleb();
      if (ruleOperand === "expression") skipExpression(cursor);
      this.setRule(register, written());
    } else if (opcode === CFA.restore || opcode === CFA.restoreExtended)
      this.restore(firstOperand());
    else if (opcode === CFA.rememberState) this.remembered.push(this.state);
    else if (opcode === CFA.restoreState) this.restoreState();
    else if (opcode === CFA.gnuArgsSize)
      this.state = { ...this.state, argumentBytes: cursor.uleb() };
    else if (opcode === CFA.defCfaExpression) {
      skipExpression(cursor);
      this.state = { ...this.state, expression: written() };
    } else if (opcode !== CFA.nop) this.defineBase(opcode, cursor);
  }

  private defineBase(opcode: number, cursor: Cursor): void {
    const { register, offset, expression } = this.state;
    const factored = (): number => cursor.sleb() * this.dataAlignment;
    if (opcode === CFA.defCfa) this.setBase(cursor.uleb(), cursor.uleb());
    else if (opcode === CFA.defCfaSigned) this.setBase(cursor.uleb(), factored());
    // After an expression, unwinders differ over what half a rule means.
    else if (expression) refuse("unwind");
    else if (opcode === CFA.defCfaRegister) this.setBase(cursor.uleb(), offset);
    else if (opcode === CFA.defCfaOffset) this.setBase(register, cursor.uleb());
    else if (opcode === CFA.defCfaOffsetSigned) this.setBase(register, factored());
    else refuse("unwind");
  }

  private setBase(register: number, offset: number): void {
    if (offset < 0 || register < 0) refuse("unwind");
    const { rules, argumentBytes } = this.state;
    this.state = { register, offset, expression: "", rules, argumentBytes };
  }

  private restore(register: number): void {
    // GCC's unwinder forgets the rule, where others go back to the first.
    if (this.initial.rules[register]) refuse("unwind");
    this.setRule(register, "");
  }

  private restoreState(): void {
    const remembered = this.remembered.pop() ?? refuse("unwind");
    this.state = { ...remembered, argumentBytes: this.state.argumentBytes };
  }

  private setRule(ruled: number, rule: string): void {
    if (ruled > LAST_REGISTER) refuse("unwind");
    const { register, offset, expression, argumentBytes } = this.state;
    const rules = this.state.rules.slice();
    rules[ruled] = rule;
    this.state = { register, offset, expression, rules, argumentBytes };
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
