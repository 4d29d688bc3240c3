// Reads a unit's line table, and writes rows for one with the same header.

import { append } from "../../support/collections";
import type { Contents } from "../rewrite/object";
import type { Output, Reference } from "../rewrite/output";
import { POINTER_SIZE, writePointer } from "../x86/relocations";
import { AT } from "./constants";
import { type Unit, unreadable } from "./units";

const [COPY, ADVANCE_PC, ADVANCE_LINE, SET_FILE, SET_COLUMN, NEGATE_STATEMENT, BASIC_BLOCK] = [
  1, 2, 3, 4, 5, 6, 7,
];
const [ADD_PC, FIXED_ADVANCE, PROLOGUE_END, EPILOGUE_BEGIN, SET_ISA] = [8, 9, 10, 11, 12];
const [END_SEQUENCE, SET_ADDRESS, SET_DISCRIMINATOR] = [1, 2, 4];

export interface Row {
  at: number;
  file: number;
  line: number;
  column: number;
  /** Whether a breakpoint on the line may go here. */
  isStatement: boolean;
  endsPrologue: boolean;
  beginsEpilogue: boolean;
  discriminator: number;
}

export interface LineTable {
  readonly contents: Contents;
  /** The header, without the length that it starts with. */
  readonly header: { readonly start: number; readonly end: number };
  readonly first: Readonly<Row>;
  readonly lineBase: number;
  readonly lineRange: number;
  readonly opcodeBase: number;
  /** By section, for those that were asked for. */
  readonly rows: ReadonlyMap<number, Row[]>;
}

export const NO_MARKS = { endsPrologue: false, beginsEpilogue: false, discriminator: 0 };

export function readLines(
  unit: Unit,
  isWanted: (section: number) => boolean,
): LineTable | undefined {
  const place = unit.base(AT.lines);
  if (!place) return undefined;
  const contents = unit.object.contents(place.section);
  const whole = unit.cursorAt(place);
  const cursor = whole.part(whole.unsigned(4));
  const [start, version] = [cursor.at, cursor.unsigned(2)];
  if (version < 2 || version > 5) unreadable();
  if (version === 5) cursor.skip(2);
  const header = cursor.part(cursor.unsigned(4));
  if (header.u8() !== 1 || (version >= 4 && header.u8() !== 1)) unreadable();
  const first = { at: 0, file: 1, line: 1, column: 0, isStatement: header.u8() !== 0, ...NO_MARKS };
  const [lineBase, lineRange, opcodeBase] = [(header.u8() << 24) >> 24, header.u8(), header.u8()];
  if (lineRange === 0 || opcodeBase <= SET_ISA) unreadable();

  const rows = new Map<number, Row[]>();
  let [row, section] = [{ ...first }, 0];
  const emit = (): void => {
    if (isWanted(section)) append(rows, section, { ...row });
    Object.assign(row, NO_MARKS);
  };
  const extended = (): void => {
    const operands = cursor.part(cursor.uleb());
    const opcode = operands.u8();
    if (opcode === END_SEQUENCE) [row, section] = [{ ...first }, 0];
    else if (opcode === SET_ADDRESS)
      ({ section, offset: row.at } = unit.addressIn(contents, operands.at));
    else if (opcode === SET_DISCRIMINATOR) row.discriminator = operands.uleb();
    else unreadable();
  };
  while (!cursor.isDone) {
    const opcode = cursor.u8();
    if (opcode >= opcodeBase) {
      row.at += Math.floor((opcode - opcodeBase) / lineRange);
      row.line += lineBase + ((opcode - opcodeBase) % lineRange);
      emit();
    } else if (opcode === 0) extended();
    else if (opcode === COPY) emit();
    else if (opcode === ADVANCE_PC) row.at += cursor.uleb();
    else if (opcode === ADVANCE_LINE) row.line += cursor.sleb();
    else if (opcode === SET_FILE) row.file = cursor.uleb();
    else if (opcode === SET_COLUMN) row.column = cursor.uleb();
    else if (opcode === NEGATE_STATEMENT) row.isStatement = !row.isStatement;
    else if (opcode === ADD_PC) row.at += Math.floor((255 - opcodeBase) / lineRange);
    else if (opcode === FIXED_ADVANCE) row.at += cursor.unsigned(2);
    else if (opcode === PROLOGUE_END) row.endsPrologue = true;
    else if (opcode === EPILOGUE_BEGIN) row.beginsEpilogue = true;
    else if (opcode !== BASIC_BLOCK) unreadable();
    if (!Number.isSafeInteger(row.line + row.file + row.column + row.discriminator + row.at))
      unreadable();
  }
  for (const list of rows.values()) list.sort((a, b) => a.at - b.at);
  return {
    contents,
    header: { start, end: header.end },
    first,
    lineBase,
    lineRange,
    opcodeBase,
    rows,
  };
}

/** `rows` are by rising address, from `start`, and cover `size` bytes. */
export function writeSequence(
  out: Output,
  table: LineTable,
  start: Reference,
  rows: readonly Row[],
  size: number,
): void {
  const { lineBase, lineRange, opcodeBase } = table;
  writePointer(out.u8(0, 1 + POINTER_SIZE, SET_ADDRESS), start);
  let last = table.first;
  for (const row of rows) {
    if (row.file !== last.file) out.u8(SET_FILE).uleb(row.file);
    if (row.column !== last.column) out.u8(SET_COLUMN).uleb(row.column);
    if (row.isStatement !== last.isStatement) out.u8(NEGATE_STATEMENT);
    if (row.endsPrologue) out.u8(PROLOGUE_END);
    if (row.beginsEpilogue) out.u8(EPILOGUE_BEGIN);
    if (row.discriminator) {
      const length = Math.ceil(row.discriminator.toString(2).length / 7);
      out.u8(0, 1 + length, SET_DISCRIMINATOR).uleb(row.discriminator);
    }
    const [bytes, lines] = [row.at - last.at, row.line - last.line - lineBase];
    const special = opcodeBase + lines + lineRange * bytes;
    if (lines >= 0 && lines < lineRange && special <= 255) out.u8(special);
    else
      out
        .u8(ADVANCE_PC)
        .uleb(bytes)
        .u8(ADVANCE_LINE)
        .sleb(row.line - last.line)
        .u8(COPY);
    last = row;
  }
  out
    .u8(ADVANCE_PC)
    .uleb(size - last.at)
    .u8(0, 1, END_SEQUENCE);
}
