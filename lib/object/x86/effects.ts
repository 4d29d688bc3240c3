// What one instruction does to the general registers and to memory, for those who follow a value.

import type { Instruction, InstructionInfo, UsedRegister } from "iced-x86";
import { type Iced, loadIced } from "./iced";
import { POINTER_SIZE } from "./relocations";

/** As the processor numbers them. */
export enum Register {
  Rax,
  Rcx,
  Rdx,
  Rbx,
  Rsp,
  Rbp,
  Rsi,
  Rdi,
  R8,
  R9,
  R10,
  R11,
  R12,
  R13,
  R14,
  R15,
}

/** A bit for each register. */
export type RegisterSet = number;

export function setOf(...registers: Register[]): RegisterSet {
  return registers.reduce((set, register) => set | (1 << register), 0);
}

export function includes(set: RegisterSet, register: Register): boolean {
  return (set & (1 << register)) !== 0;
}

const { Rax, Rcx, Rdx, Rbx, Rsp, Rbp, Rsi, Rdi, R8, R9, R10, R12, R13, R14, R15 } = Register;
/** The System V calling convention. %r10 holds a static chain, or a system call's fourth argument. */
export const ARGUMENTS = setOf(Rdi, Rsi, Rdx, Rcx, R8, R9, R10);
export const RESULTS = setOf(Rax, Rdx);
export const PRESERVED = setOf(Rbx, Rsp, Rbp, R12, R13, R14, R15);
/** By their numbers in unwind tables: those that a frame is counted from. */
export const FRAME_REGISTERS: Record<number, Register | undefined> = { 6: Rbp, 7: Rsp };

export type Operation =
  /** mov, cmov and pop, of 64 bits. */
  | "copy"
  | "push"
  /** mov of 32 bits. */
  | "copy32"
  /** movslq and cltq. */
  | "extend"
  /** Of 64 bits. */
  | "add"
  | "lea"
  | "jump"
  | "syscall"
  | "other";

export interface Memory {
  readonly base: Register | undefined;
  readonly index: Register | undefined;
  readonly scale: number;
  readonly displacement: number;
  /** 0 for lea. */
  readonly size: number;
  readonly isRead: boolean;
  readonly isWritten: boolean;
}

export interface Effect {
  readonly operation: Operation;
  /** Where the result goes, if that is a register. */
  readonly destination: Register | undefined;
  /** Those whose values it uses, other than to form the address of `memory`. */
  readonly reads: RegisterSet;
  /** Those that it may change, and of those, the ones that it always does. */
  readonly writes: RegisterSet;
  readonly overwrites: RegisterSet;
  /** Its operand in memory, which for push and pop of a register is the top of the stack. */
  readonly memory: Memory | undefined;
  /** Where that operand's displacement starts within the instruction; 0 if it has none. */
  readonly displacementAt: number;
}

function registerOf({ RegisterExt }: Iced, register: number): Register | undefined {
  return RegisterExt.isGPR(register)
    ? RegisterExt.number(RegisterExt.fullRegister(register))
    : undefined;
}

function operationOf(iced: Iced, instruction: Instruction): Operation {
  const { Mnemonic, OpKind, RegisterExt, MemorySizeExt } = iced;
  const { mnemonic, op0Kind, op0Register, memorySize } = instruction;
  const size =
    op0Kind === OpKind.Register ? RegisterExt.size(op0Register) : MemorySizeExt.size(memorySize);
  const isSelection = Mnemonic[mnemonic].startsWith("Cmov");
  const isOfRegister = op0Kind === OpKind.Register;
  if (mnemonic === Mnemonic.Syscall) return "syscall";
  if (mnemonic === Mnemonic.Cdqe || mnemonic === Mnemonic.Movsxd) return "extend";
  if (instruction.isJmpNearIndirect) return "jump";
  if (mnemonic === Mnemonic.Mov && size === 4) return "copy32";
  if (size !== POINTER_SIZE) return "other";
  if (mnemonic === Mnemonic.Mov || isSelection) return "copy";
  if (mnemonic === Mnemonic.Pop && isOfRegister) return "copy";
  if (mnemonic === Mnemonic.Push && isOfRegister) return "push";
  if (mnemonic === Mnemonic.Add) return "add";
  return mnemonic === Mnemonic.Lea ? "lea" : "other";
}

function isRead({ OpAccess }: Iced, access: number): boolean {
  return [OpAccess.Read, OpAccess.CondRead, OpAccess.ReadWrite, OpAccess.ReadCondWrite].includes(
    access,
  );
}

function isOverwritten({ OpAccess }: Iced, access: number): boolean {
  return access === OpAccess.Write || access === OpAccess.ReadWrite;
}

function isWritten(iced: Iced, access: number): boolean {
  const { CondWrite, ReadCondWrite } = iced.OpAccess;
  return isOverwritten(iced, access) || access === CondWrite || access === ReadCondWrite;
}

function memoryOf(iced: Iced, instruction: Instruction, info: InstructionInfo): Memory | undefined {
  const { Mnemonic, OpKind, OpAccess, MemorySizeExt } = iced;
  const { mnemonic } = instruction;
  for (let operand = 0; operand < instruction.opCount; operand++) {
    const access = info.opAccess(operand);
    if (instruction.opKind(operand) !== OpKind.Memory || access === OpAccess.None) continue;
    return {
      base: registerOf(iced, instruction.memoryBase),
      index: registerOf(iced, instruction.memoryIndex),
      scale: instruction.memoryIndexScale,
      displacement: Number(BigInt.asIntN(32, instruction.memoryDisplacement)),
      size: MemorySizeExt.size(instruction.memorySize),
      isRead: isRead(iced, access),
      isWritten: isWritten(iced, access),
    };
  }
  const isPush = mnemonic === Mnemonic.Push;
  if (!isPush && mnemonic !== Mnemonic.Pop) return undefined;
  const displacement = isPush ? -POINTER_SIZE : 0;
  const top = { base: Rsp, index: undefined, scale: 1, size: POINTER_SIZE };
  return { ...top, displacement, isRead: !isPush, isWritten: isPush };
}

/** Compilers set a register with `sbb %eax, %eax`, `or $-1, %eax` and `and $0, %eax`. */
function ignoresItsInput({ Mnemonic, OpKind }: Iced, instruction: Instruction): boolean {
  const { mnemonic, op0Kind, op1Kind } = instruction;
  if (op0Kind !== OpKind.Register) return false;
  if (op1Kind === OpKind.Register)
    return mnemonic === Mnemonic.Sbb && instruction.op0Register === instruction.op1Register;
  if (op1Kind !== OpKind.Immediate8to32 && op1Kind !== OpKind.Immediate8to64) return false;
  const constant = BigInt.asIntN(8, instruction.immediate(1));
  return (
    (mnemonic === Mnemonic.Or && constant === -1n) || (mnemonic === Mnemonic.And && constant === 0n)
  );
}

function describe(iced: Iced, instruction: Instruction, displacementAt: number): Effect {
  const factory = new iced.InstructionInfoFactory();
  const info = factory.info(instruction);
  const memory = memoryOf(iced, instruction, info);
  const inAddress = [memory?.base, memory?.index];
  let [reads, writes, overwrites] = [0, 0, 0];
  for (const used of info.usedRegisters() as UsedRegister[]) {
    const [register, access] = [registerOf(iced, used.register), used.access];
    used.free();
    if (register === undefined) continue;
    // The decoder lists a register once for each of its uses.
    if (access === iced.OpAccess.Read && inAddress.includes(register)) {
      inAddress[inAddress.indexOf(register)] = undefined;
      continue;
    }
    if (isRead(iced, access)) reads |= setOf(register);
    if (isWritten(iced, access)) writes |= setOf(register);
    if (isOverwritten(iced, access)) overwrites |= setOf(register);
  }
  info.free();
  factory.free();
  if (ignoresItsInput(iced, instruction)) reads = 0;
  // Pushing, popping, calling and returning move the stack pointer, and tell nobody its value.
  const first = registerOf(iced, instruction.op0Register);
  if (instruction.isStackInstruction && first !== Rsp) reads &= ~setOf(Rsp);
  const operation = operationOf(iced, instruction);
  const result = instruction.mnemonic === iced.Mnemonic.Cdqe ? Rax : first;
  const destination = result !== undefined && includes(writes, result) ? result : undefined;
  return { operation, destination, reads, writes, overwrites, memory, displacementAt };
}

/** By an instruction's bytes. Asking the decoder is dear, and code repeats itself. */
const known = new Map<string, Effect>();

/** The bytes from `start` to `end` are one valid instruction. */
export function effectOf(code: Buffer, start: number, end: number): Effect {
  const key = code.toString("latin1", start, end);
  let effect = known.get(key);
  if (effect) return effect;
  const iced = loadIced();
  const reader = new iced.Decoder(64, code.subarray(start, end), iced.DecoderOptions.None);
  const instruction = reader.decode();
  const constants = reader.getConstantOffsets(instruction);
  effect = describe(iced, instruction, constants.displacementOffset);
  for (const each of [constants, instruction, reader]) each.free();
  known.set(key, effect);
  return effect;
}
