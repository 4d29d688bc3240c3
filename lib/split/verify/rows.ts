// What an unwinder would find for each byte of some code, as text to compare.

import type { Cursor } from "../../object/elf/cursor";
import { demand } from "./fault";
import { type Lookup, stepwise } from "./lookup";

enum Op {
  Nop,
  SetLocation,
  Advance1,
  Advance2,
  Advance4,
  OffsetExtended,
  RestoreExtended,
  Undefined,
  SameValue,
  InRegister,
  Remember,
  Recall,
  Base,
  BaseRegister,
  BaseOffset,
  BaseExpression,
  AtExpression,
  OffsetSigned,
  BaseSigned,
  BaseOffsetSigned,
  Value,
  ValueSigned,
  ValueExpression,
  ArgumentsSize = 0x2e,
  // Each of these is added to its first operand.
  Advance = 0x40,
  Offset = 0x80,
  Restore = 0xc0,
}

const WITH_NUMBER = [Op.OffsetExtended, Op.InRegister, Op.OffsetSigned, Op.Value, Op.ValueSigned];
const REGISTERS = 256;

/** The top of the frame is `offset` above a register, by its number in DWARF, or above an expression. */
export interface Base {
  readonly from: number | string;
  readonly offset: number;
}

export const NO_BASE: Base = { from: "", offset: 0 };

interface Row {
  readonly base: Base;
  readonly rules: readonly string[];
  /** Those rules, as one text. */
  readonly listed: string;
}

export interface Rows {
  readonly unwinding: Lookup;
  readonly baseAt: Lookup<Base>;
}

function expressionIn(cursor: Cursor): string {
  const { bytes, at, end } = cursor.part(cursor.uleb());
  return bytes.toString("hex", at, end);
}

class Interpreter {
  private row: Row = { base: NO_BASE, rules: [], listed: "" };
  private first = this.row;
  private readonly saved: Row[] = [];
  private pushed = 0;
  private at = 0;
  private readonly starts: number[] = [];
  private readonly texts: string[] = [];
  private readonly bases: Base[] = [];

  constructor(
    private readonly factor: number,
    private readonly prefix: string,
  ) {}

  run(common: Cursor, own: Cursor): Rows {
    while (!common.isDone) this.step(common);
    this.first = this.row;
    while (!own.isDone) this.step(own);
    this.advance(0);
    return {
      unwinding: stepwise(this.starts, this.texts),
      baseAt: stepwise(this.starts, this.bases),
    };
  }

  private advance(distance: number): void {
    const { base, listed } = this.row;
    this.starts.push(this.at);
    this.texts.push(
      `${this.prefix} ${typeof base.from} ${base.from} ${base.offset} ${this.pushed} ${listed}`,
    );
    this.bases.push(base);
    this.at += distance;
  }

  private give(register: number, rule: string): void {
    demand(register < REGISTERS, "an unknown register");
    const rules = this.row.rules.slice();
    rules[register] = rule;
    let listed = "";
    for (let each = 0; each < rules.length; each++)
      if (rules[each]) listed += `${each}:${rules[each]} `;
    this.row = { base: this.row.base, rules, listed };
  }

  private setBase(base: Base): void {
    this.row = { base, rules: this.row.rules, listed: this.row.listed };
  }

  private restore(register: number): void {
    this.give(register, this.first.rules[register] ?? "");
  }

  private step(cursor: Cursor): void {
    const op: Op = cursor.u8();
    if (op >= Op.Restore) this.restore(op - Op.Restore);
    else if (op >= Op.Offset) this.give(op - Op.Offset, `${Op.OffsetExtended} ${cursor.uleb()}`);
    else if (op >= Op.Advance) this.advance(op - Op.Advance);
    else if (op >= Op.Advance1 && op <= Op.Advance4)
      this.advance(cursor.unsigned(2 ** (op - Op.Advance1)));
    else if (op === Op.RestoreExtended) this.restore(cursor.uleb());
    else if (op === Op.Undefined || op === Op.SameValue) this.give(cursor.uleb(), `${op}`);
    else if (WITH_NUMBER.includes(op)) this.give(cursor.uleb(), `${op} ${cursor.uleb()}`);
    else if (op === Op.AtExpression || op === Op.ValueExpression)
      this.give(cursor.uleb(), `${op} ${expressionIn(cursor)}`);
    else if (op === Op.Remember) this.saved.push(this.row);
    else if (op === Op.Recall) this.row = this.saved.pop() ?? this.first;
    else if (op === Op.ArgumentsSize) this.pushed = cursor.uleb();
    else if (op !== Op.Nop) this.setBase(this.baseAfter(op, cursor));
  }

  private baseAfter(op: Op, cursor: Cursor): Base {
    const { from, offset } = this.row.base;
    if (op === Op.Base) return { from: cursor.uleb(), offset: cursor.uleb() };
    if (op === Op.BaseSigned) return { from: cursor.uleb(), offset: cursor.sleb() * this.factor };
    if (op === Op.BaseRegister) return { from: cursor.uleb(), offset };
    if (op === Op.BaseOffset) return { from, offset: cursor.uleb() };
    if (op === Op.BaseOffsetSigned) return { from, offset: cursor.sleb() * this.factor };
    demand(op === Op.BaseExpression, "an unknown unwind instruction");
    return { from: expressionIn(cursor), offset: 0 };
  }
}

/** `common` and `own` are the programs of the common entry and of the code's. Each text starts with `prefix`. */
export function runPrograms(
  common: Cursor,
  own: Cursor,
  dataAlignment: number,
  prefix: string,
): Rows {
  return new Interpreter(dataAlignment, prefix).run(common, own);
}
