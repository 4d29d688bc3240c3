// Relocation types of the x86-64 psABI.

export const R_NONE = 0;
export const R_64 = 1;
export const R_PC32 = 2;
export const R_PLT32 = 4;
export const R_32 = 10;
export const R_32S = 11;
export const R_TLSDESC_CALL = 35;

/** Relative to the next instruction: GOTPCREL and its relaxable kinds, GOTPC32, and those for TLS. */
export const RELATIVE_OPERANDS: ReadonlySet<number> = new Set([
  R_PC32,
  R_PLT32,
  9,
  19,
  20,
  22,
  26,
  34,
  41,
  42,
  43,
  44,
  45,
]);

/** The widths of those that mean the same wherever they stand: addresses, offsets and sizes. */
export const PLACELESS_WIDTHS: ReadonlyMap<number, number> = new Map([
  ...[R_32, R_32S, 21, 23, 32].map((type) => [type, 4] as const),
  ...[R_64, 17, 18, 25, 27, 31, 33].map((type) => [type, 8] as const),
]);
