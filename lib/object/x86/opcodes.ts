// The few instructions that are written here, or that are recognised by their bytes where the decoder
// cannot help: in code with no known start, and in a link that does not split, which never loads it.

import type { Output, Reference } from "../rewrite/output";
import { FIELD_SIZE, writeOperand } from "./relocations";

export const INT3 = 0xcc;
/** int3, hlt and int1, each of one byte. */
export const TRAPS = [INT3, 0xf4, 0xf1];

const [CALL, NEAR_JUMP, SHORT_JUMP, LEA] = [0xe8, 0xe9, 0xeb, 0x8d];
/** A conditional jump has its condition in the low four bits of these, of which the second follows ESCAPE. */
const [SHORT_BRANCH, ESCAPE, NEAR_BRANCH] = [0x70, 0x0f, 0x80];
const CONDITION_BITS = 0x0f;
/** The bits of a ModRM byte that make an operand relative to %rip, and their value. */
const [MODE_BITS, RIP_RELATIVE] = [0xc7, 0x05];
const ENDBR64 = Buffer.from("f30f1efa", "hex");

export const SHORT_JUMP_SIZE = 2;
export const CALL_SIZE = 5;
const NEAR_BRANCH_SIZE = 6;

export function isRipRelative(modRm: number): boolean {
  return (modRm & MODE_BITS) === RIP_RELATIVE;
}

/**
 * The instruction that has a relative field of 32 bits at `at`. The ModRM byte of an operand that is
 * relative to %rip is none of the opcodes of calls and jumps.
 */
export function userOfField(code: Uint8Array, at: number): "call" | "jump" | "lea" | "access" {
  const [last, before] = [code[at - 1], code[at - 2]];
  if (last === CALL) return "call";
  const isBranch = before === ESCAPE && (last & ~CONDITION_BITS) === NEAR_BRANCH;
  if (last === NEAR_JUMP || isBranch) return "jump";
  return before === LEA && isRipRelative(last) ? "lea" : "access";
}

export function mayBeCall(code: Uint8Array, at: number): boolean {
  return code[at] === CALL;
}

export function mayBeCallOrJump(code: Uint8Array, at: number): boolean {
  return code[at] === CALL || code[at] === NEAR_JUMP;
}

/** Where such a call or jump at `at` would go. */
export function targetOfCall(code: Buffer, at: number): number {
  return at + CALL_SIZE + code.readInt32LE(at + 1);
}

/** In hexadecimal: returns and traps, direct jumps and calls, and indirect ones. Then any padding. */
const ENDS = new RegExp(
  "^(..)*(c3|cb|cf|cc|f4|0f0b|0f07|c2.{4}|eb..|e[89].{8}|ff[12569ade][0-7](..){0,5})" +
    "(90|66|2e|0f1f(00|4000|440000|80.{8}|84.{10}))*$",
);
const TAIL_BYTES = 80;

/** False if code surely runs on past its end. */
export function mayStopAtEnd(code: Buffer): boolean {
  return ENDS.test(code.subarray(-TAIL_BYTES).toString("hex"));
}

/** What an indirect jump to `at` has to find there, which is nothing unless the code is marked for that. */
export function markAt(code: Buffer, at: number): Buffer {
  const isMarked = ENDBR64.equals(code.subarray(at, at + ENDBR64.length));
  return ENDBR64.subarray(0, isMarked ? ENDBR64.length : 0);
}

/** When a conditional jump is taken. */
export type Condition = number;

/** Of the conditional jump at `at`, which has no prefix. */
export function conditionAt(code: Uint8Array, at: number): Condition {
  return code[code[at] === ESCAPE ? at + 1 : at] & CONDITION_BITS;
}

export function opposite(condition: Condition): Condition {
  return condition ^ 1;
}

export interface JumpForm {
  readonly condition: Condition | undefined;
  readonly isShort: boolean;
}

export function sizeOfJump({ condition, isShort }: JumpForm): number {
  if (isShort) return SHORT_JUMP_SIZE;
  return condition === undefined ? CALL_SIZE : NEAR_BRANCH_SIZE;
}

/** Whether the call or jump at `at` is just an opcode and a distance. */
export function hasNoPrefix(code: Uint8Array, at: number): boolean {
  const isShortBranch = (code[at] & ~CONDITION_BITS) === SHORT_BRANCH;
  return isShortBranch || [CALL, NEAR_JUMP, SHORT_JUMP, ESCAPE].includes(code[at]);
}

/** `distance` counts from the jump's end. */
export function fitsShortJump(distance: number): boolean {
  return distance >= -128 && distance < 128;
}

/** `to` is an offset in `out`, or else is for the linker to find, which takes a jump that is not short. */
export function writeJump(out: Output, form: JumpForm, to: number | Reference): void {
  const { condition, isShort } = form;
  if (isShort) out.u8(condition === undefined ? SHORT_JUMP : SHORT_BRANCH | condition);
  else if (condition === undefined) out.u8(NEAR_JUMP);
  else out.u8(ESCAPE, NEAR_BRANCH | condition);
  if (typeof to === "number") writeDistance(out, to, isShort ? 1 : FIELD_SIZE);
  else writeOperand(out, to);
}

/** The field that ends an instruction, and makes it point to an offset in `out`. */
export function writeDistance(out: Output, to: number, width = FIELD_SIZE): void {
  out.number(to - (out.length + width), width);
}
