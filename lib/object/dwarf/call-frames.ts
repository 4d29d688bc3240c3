// Numbers of unwind and exception tables, from the DWARF standard and the Linux Standard Base.

/** The instructions of an unwind program. */
export const CFA = {
  nop: 0x00,
  advance1: 0x02,
  advance2: 0x03,
  advance4: 0x04,
  offsetExtended: 0x05,
  restoreExtended: 0x06,
  undefined: 0x07,
  sameValue: 0x08,
  register: 0x09,
  rememberState: 0x0a,
  restoreState: 0x0b,
  defCfa: 0x0c,
  defCfaRegister: 0x0d,
  defCfaOffset: 0x0e,
  defCfaExpression: 0x0f,
  expression: 0x10,
  offsetExtendedSigned: 0x11,
  defCfaSigned: 0x12,
  defCfaOffsetSigned: 0x13,
  valOffset: 0x14,
  valOffsetSigned: 0x15,
  valExpression: 0x16,
  gnuArgsSize: 0x2e,
  // These three hold their first operand in their low bits.
  advance: 0x40,
  offset: 0x80,
  restore: 0xc0,
} as const;

export const LOW_OPERAND = 0x3f;

/** How a pointer, or a number of an exception table, is stored. */
export const ENCODING = {
  native: 0x00,
  uleb: 0x01,
  unsigned4: 0x03,
  unsigned8: 0x04,
  signed4: 0x0b,
  signed8: 0x0c,
  omitted: 0xff,
} as const;

/** An encoding's other bits say what the number counts from. */
export const FORMAT_BITS = 0x0f;

const WIDTHS: Record<number, number | undefined> = {
  [ENCODING.native]: 8,
  [ENCODING.unsigned4]: 4,
  [ENCODING.unsigned8]: 8,
  [ENCODING.signed4]: 4,
  [ENCODING.signed8]: 8,
};

/** Undefined for a format without a fixed width, or too narrow for a relocation. */
export function widthOfEncoding(encoding: number): number | undefined {
  return WIDTHS[encoding & FORMAT_BITS];
}

/** An entry starts with its length, and then has a word that leads to its common entry. */
export const [LENGTH_SIZE, ID_SIZE] = [4, 4];

/** What that word holds in a common entry itself. */
export function commonId(isForDebugger: boolean): number {
  return isForDebugger ? 0xffffffff : 0;
}
