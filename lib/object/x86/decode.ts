// x86-64 code as a list of instructions, with what each does to the flow of control.

import type { Instruction } from "iced-x86";
import { type Iced, loadIced } from "./iced";
import { CALL_SIZE, isRipRelative } from "./opcodes";
import { FIELD_SIZE } from "./relocations";

export enum Kind {
  Plain,
  Nop,
  /** Goes on to the next, and has an operand relative to its own address. */
  Relative,
  Call,
  IndirectCall,
  Jump,
  /** A conditional jump. */
  Branch,
  IndirectJump,
  /** A return. */
  Stop,
  /** Valid, with a flow that nothing here follows: loop, jrcxz, xbegin, far calls and jumps. */
  Exotic,
  /** ud2 or hlt. What follows may be data, but an interrupt or a signal handler may also go on there. */
  Trap,
}

export interface Instructions {
  readonly count: number;
  /** Where each starts, and at `count` where the last ends. */
  readonly offsets: Uint32Array;
  readonly kinds: Uint8Array;
  /** Where a direct call or jump goes, or a relative operand points; NO_TARGET for the others. */
  readonly targets: Int32Array;
}

export const NO_TARGET = -(2 ** 31);

const UNKNOWN = 0xff;
const INVALID = 0xfe;

/** By the decoder's number for a form of instruction. */
const kindsByCode = new Uint8Array(2 ** 16).fill(UNKNOWN);
/** One serves for all, since making it takes longer than decoding into it. */
let instruction: Instruction | undefined;

function classify({ FlowControl, Mnemonic }: Iced, instruction: Instruction): number {
  const { mnemonic, flowControl } = instruction;
  if (instruction.isInvalid) return INVALID;
  if (mnemonic === Mnemonic.Nop) return Kind.Nop;
  if (mnemonic === Mnemonic.Hlt || flowControl === FlowControl.Exception) return Kind.Trap;
  if (mnemonic === Mnemonic.Syscall || mnemonic === Mnemonic.Int3) return Kind.Plain;
  if (instruction.isCallNear) return Kind.Call;
  if (instruction.isCallNearIndirect) return Kind.IndirectCall;
  if (instruction.isJmpShortOrNear) return Kind.Jump;
  if (instruction.isJccShortOrNear) return Kind.Branch;
  if (instruction.isJmpNearIndirect) return Kind.IndirectJump;
  if (mnemonic === Mnemonic.Ret) return Kind.Stop;
  return flowControl === FlowControl.Next ? Kind.Plain : Kind.Exotic;
}

/** A call into WebAssembly is dear, and only an instruction with such a byte can be relative. */
function mayBeRelative(code: Uint8Array, start: number, end: number): boolean {
  for (let at = start + 1; at + FIELD_SIZE < end; at++) if (isRipRelative(code[at])) return true;
  return false;
}

function distanceOf(code: Uint8Array, start: number, end: number): number {
  if (end - start < CALL_SIZE) return (code[end - 1] << 24) >> 24;
  return code[end - 4] | (code[end - 3] << 8) | (code[end - 2] << 16) | (code[end - 1] << 24);
}

/** Where instructions are collected until their number is known. It grows as needed. */
let room = roomFor(0);

function roomFor(count: number): Instructions {
  return {
    count,
    offsets: new Uint32Array(count + 1),
    kinds: new Uint8Array(count),
    targets: new Int32Array(count),
  };
}

/** Undefined unless all of `code` is instructions. */
export function decode(code: Uint8Array): Instructions | undefined {
  const iced = loadIced();
  instruction ??= new iced.Instruction();
  const reader = new iced.Decoder(64, code, iced.DecoderOptions.None);
  if (room.count < code.length) room = roomFor(code.length);
  const { offsets, kinds, targets } = room;
  let count = 0;
  try {
    for (let start = 0, end = 0; start < code.length; start = end) {
      reader.decodeOut(instruction);
      end = start + instruction.length;
      const number = instruction.code;
      if (kindsByCode[number] === UNKNOWN) kindsByCode[number] = classify(iced, instruction);
      let kind: Kind = kindsByCode[number];
      if (kindsByCode[number] === INVALID) return undefined;
      let target = NO_TARGET;
      if (kind === Kind.Call || isJump(kind)) {
        target = end + distanceOf(code, start, end);
      } else if (mayBeRelative(code, start, end) && instruction.isIpRelMemoryOperand) {
        target = Number(BigInt.asIntN(32, instruction.ipRelMemoryAddress));
        if (kind === Kind.Plain || kind === Kind.Nop) kind = Kind.Relative;
      }
      kinds[count] = kind;
      targets[count] = target;
      count++;
      offsets[count] = end;
    }
  } finally {
    reader.free();
  }
  return {
    count,
    offsets: offsets.slice(0, count + 1),
    kinds: kinds.slice(0, count),
    targets: targets.slice(0, count),
  };
}

export type Decoder = (code: Buffer) => Instructions | undefined;

/**
 * It decodes the same bytes only once, whoever asks, so nobody may change what it returns. That spares
 * the verifier a second decoding of each original, which is about 4% of the time that splitting takes.
 */
export function rememberingDecoder(): Decoder {
  const known = new Map<string, Instructions | undefined>();
  return (code) => {
    const key = code.toString("latin1");
    const instructions = known.get(key) ?? decode(code);
    known.set(key, instructions);
    return instructions;
  };
}

/** Whether control does not, of itself, pass to the next instruction. */
export function neverGoesOn(kind: Kind): boolean {
  return (
    kind === Kind.Jump || kind === Kind.IndirectJump || kind === Kind.Stop || kind === Kind.Trap
  );
}

/** A direct one, with a condition or without. */
export function isJump(kind: Kind): boolean {
  return kind === Kind.Jump || kind === Kind.Branch;
}

/** Whether control passes to the next instruction, and nowhere else on the way. */
export function isStraight(kind: Kind): boolean {
  return kind === Kind.Plain || kind === Kind.Nop || kind === Kind.Relative;
}

export function isCall(kind: Kind): boolean {
  return kind === Kind.Call || kind === Kind.IndirectCall;
}

/** The index of the instruction that starts at an offset; `count` for the end; otherwise -1. */
export function indexAt({ offsets }: Instructions, offset: number): number {
  let [low, high] = [0, offsets.length - 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (offsets[middle] < offset) low = middle + 1;
    else high = middle;
  }
  return offsets[low] === offset ? low : -1;
}

/** int3, ud2 and lfence: what compilers put after a return or a jump, to stop speculation there. */
const GUARDS = ["cc", "0f0b", "0faee8"];

export function isGuard(code: Buffer, { count, offsets }: Instructions, index: number): boolean {
  const isShort = index < count && offsets[index + 1] - offsets[index] <= 3;
  return isShort && GUARDS.includes(code.toString("hex", offsets[index], offsets[index + 1]));
}
