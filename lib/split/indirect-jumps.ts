// How a function's indirect jumps come by their targets, as far as the code just before each one shows.

import { Kind } from "../x86/decode";
import type { Code } from "./code";

const [ADD, LOAD, LOAD_SIGNED] = [0x01, 0x8b, 0x63];
/** add and sub into the second operand of the ModRM byte, with a register or with a constant. */
const INTO_SECOND = [ADD, 0x29, 0x81, 0x83];
/** add, sub, lea and mov into its first. */
const INTO_FIRST = [0x03, 0x2b, 0x8d, LOAD];
/** add and sub of a constant, for %rax alone. */
const INTO_RAX = [0x05, 0x2d];

export interface IndirectJumps {
  readonly all: number;
  /** To an address that is read from a table of them. */
  readonly indexed: number;
  /** To the result of some arithmetic, other than that of a switch's table. */
  readonly computed: number;
}

interface Operands {
  readonly opcode: number;
  /** Registers by number. `second` is undefined for an operand in memory. */
  readonly first: number;
  readonly second: number | undefined;
  /** Of an operand in memory that has an index. */
  readonly base: number | undefined;
  readonly scale: number;
}

function operandsAt(bytes: Buffer, offset: number): Operands {
  // `notrack`
  const start = offset + +(bytes[offset] === 0x3e);
  const rex = (bytes[start] & 0xf0) === 0x40 ? bytes[start] : 0;
  const [opcode, modrm, sib] = bytes.subarray(start + +(rex > 0));
  const [hasIndex, high] = [modrm < 0xc0 && (modrm & 7) === 4, (rex & 1) << 3];
  return {
    opcode,
    first: ((modrm >> 3) & 7) | ((rex & 4) << 1),
    second: modrm >= 0xc0 ? (modrm & 7) | high : undefined,
    base: hasIndex ? (sib & 7) | high : undefined,
    scale: hasIndex ? 1 << (sib >> 6) : 0,
  };
}

function writtenBy({ opcode, first, second }: Operands): number | undefined {
  if (INTO_RAX.includes(opcode)) return 0;
  return INTO_FIRST.includes(opcode) ? first : INTO_SECOND.includes(opcode) ? second : undefined;
}

/** `movslq (TABLE,INDEX,4), ENTRY; add TABLE, ENTRY`, or with the sum in TABLE. `before` goes backwards. */
function isSwitch(sum: Operands, before: readonly Operands[]): boolean {
  const load = before.find(({ opcode, scale }) => opcode === LOAD_SIGNED && scale === 4);
  const added = [sum.first, sum.second];
  return sum.opcode === ADD && !!load && added.includes(load.base) && added.includes(load.first);
}

export function indirectJumps({ bytes, instructions }: Code): IndirectJumps {
  const { count, offsets, kinds } = instructions;
  const found = { all: 0, indexed: 0, computed: 0 };
  for (let at = 0; at < count; at++) {
    if (kinds[at] !== Kind.IndirectJump) continue;
    found.all++;
    const jump = operandsAt(bytes, offsets[at]);
    if (jump.scale === 8) found.indexed++;
    if (jump.second === undefined) continue;
    const before: Operands[] = [];
    for (let back = at - 1; back >= 0 && kinds[back] <= Kind.Relative; back--)
      before.push(operandsAt(bytes, offsets[back]));
    const last = before.findIndex((each) => writtenBy(each) === jump.second);
    if (last < 0) continue;
    if (before[last].opcode === LOAD) found.indexed += +(before[last].scale === 8);
    else if (!isSwitch(before[last], before.slice(last))) found.computed++;
  }
  return found;
}
