// Relocations of the x86-64 psABI. Others ask what one means, and need not know its number.

import type { Output, Reference, Relocation } from "../rewrite/output";

const R_64 = 1;
const R_PC32 = 2;
const R_PLT32 = 4;
const R_32 = 10;

export const POINTER_SIZE = 8;
/** Of a distance, and of an offset into a section. */
export const FIELD_SIZE = 4;

export type Meaning =
  /** The symbol's address, in 64 bits and in 32. */
  | "pointer"
  | "shortPointer"
  /** From the field to the symbol, and to the symbol or its entry in the PLT. */
  | "distance"
  | "callDistance"
  /** From the field to what the linker makes for the symbol, in the GOT or for thread-local data. */
  | "indirectDistance"
  /** Some other number that is the same wherever the field stands, such as a size. */
  | "constant"
  /** It fills in nothing, and marks a call through a descriptor of thread-local data. */
  | "marker";

interface Form {
  readonly meaning: Meaning;
  readonly width: number;
}

function forms(meaning: Meaning, width: number, types: Record<string, number>): [number, Form][] {
  return Object.values(types).map((type) => [type, { meaning, width }]);
}

const FORMS = new Map([
  ...forms("pointer", POINTER_SIZE, { R_64 }),
  ...forms("shortPointer", FIELD_SIZE, { R_32, R_32S: 11 }),
  ...forms("distance", FIELD_SIZE, { R_PC32 }),
  ...forms("callDistance", FIELD_SIZE, { R_PLT32 }),
  ...forms("indirectDistance", FIELD_SIZE, {
    GOTPCREL: 9,
    TLSGD: 19,
    TLSLD: 20,
    GOTTPOFF: 22,
    GOTPC32: 26,
    GOTPC32_TLSDESC: 34,
    GOTPCRELX: 41,
    REX_GOTPCRELX: 42,
    CODE_4_GOTPCRELX: 43,
    CODE_4_GOTTPOFF: 44,
    CODE_4_GOTPC32_TLSDESC: 45,
  }),
  ...forms("constant", FIELD_SIZE, { DTPOFF32: 21, TPOFF32: 23, SIZE32: 32 }),
  ...forms("constant", POINTER_SIZE, {
    DTPOFF64: 17,
    TPOFF64: 18,
    GOTOFF64: 25,
    GOT64: 27,
    PLTOFF64: 31,
    SIZE64: 33,
  }),
  ...forms("marker", 0, { TLSDESC_CALL: 35 }),
]);

type Typed = Pick<Relocation, "type">;

/** Undefined for one that is not understood. */
export function meaningOf({ type }: Typed): Meaning | undefined {
  return FORMS.get(type)?.meaning;
}

/** How many bytes it fills in. Undefined for one that is not understood. */
export function widthOf({ type }: Typed): number | undefined {
  return FORMS.get(type)?.width;
}

/** Whether what it fills in depends on where the field is. */
export function isRelative(relocation: Typed): boolean {
  const meaning = meaningOf(relocation);
  return meaning === "distance" || meaning === "callDistance" || meaning === "indirectDistance";
}

/** Whether it leads to its symbol's own address, plus the addend. */
export function isDirect(relocation: Typed): boolean {
  const meaning = meaningOf(relocation);
  const isPointer = meaning === "pointer" || meaning === "shortPointer";
  return isPointer || meaning === "distance" || meaning === "callDistance";
}

/**
 * How far past its symbol and addend an instruction's operand points. The processor counts from the
 * `end` of the instruction, which is that of the field unless a constant follows.
 */
export function biasInCode(relocation: Relocation, end = relocation.offset + FIELD_SIZE): number {
  return isRelative(relocation) ? end - relocation.offset : 0;
}

export function writePointer(out: Output, to: Reference): Output {
  return out.relocated(R_64, to, POINTER_SIZE);
}

/** For a section that is not loaded, as those of debug information are. */
export function writeSectionOffset(out: Output, to: Reference): Output {
  return out.relocated(R_32, to, FIELD_SIZE);
}

/** The field that ends an instruction, and makes it point to `to`. */
export function writeOperand(out: Output, { symbol, addend }: Reference): Output {
  return out.relocated(R_PC32, { symbol, addend: addend - FIELD_SIZE }, FIELD_SIZE);
}
