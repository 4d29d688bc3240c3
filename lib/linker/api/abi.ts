// The numbers of the linker plugin ABI. test/linker/api/abi.test.ts checks them against binutils' header.

/** The entries of the transfer vector, by their names in plugin-api.h without `LDPT_`. */
export const TAGS = {
  NULL: 0,
  API_VERSION: 1,
  GOLD_VERSION: 2,
  LINKER_OUTPUT: 3,
  OPTION: 4,
  REGISTER_CLAIM_FILE_HOOK: 5,
  REGISTER_ALL_SYMBOLS_READ_HOOK: 6,
  REGISTER_CLEANUP_HOOK: 7,
  ADD_SYMBOLS: 8,
  GET_SYMBOLS: 9,
  ADD_INPUT_FILE: 10,
  MESSAGE: 11,
  GET_INPUT_FILE: 12,
  RELEASE_INPUT_FILE: 13,
  ADD_INPUT_LIBRARY: 14,
  OUTPUT_NAME: 15,
  SET_EXTRA_LIBRARY_PATH: 16,
  GNU_LD_VERSION: 17,
  GET_VIEW: 18,
  GET_INPUT_SECTION_COUNT: 19,
  GET_INPUT_SECTION_TYPE: 20,
  GET_INPUT_SECTION_NAME: 21,
  GET_INPUT_SECTION_CONTENTS: 22,
  UPDATE_SECTION_ORDER: 23,
  ALLOW_SECTION_ORDERING: 24,
  GET_SYMBOLS_V2: 25,
  ALLOW_UNIQUE_SEGMENT_FOR_SECTIONS: 26,
  UNIQUE_SEGMENT_FOR_SECTIONS: 27,
  GET_SYMBOLS_V3: 28,
  GET_INPUT_SECTION_ALIGNMENT: 29,
  GET_INPUT_SECTION_SIZE: 30,
  REGISTER_NEW_INPUT_HOOK: 31,
  GET_WRAP_SYMBOLS: 32,
  ADD_SYMBOLS_V2: 33,
  GET_API_VERSION: 34,
} as const;

export type Tag = keyof typeof TAGS;

// In each list below, a value's position is its number.

export const STATUSES = ["ok", "no_syms", "bad_handle", "err"] as const;
export type Status = (typeof STATUSES)[number];

export const OUTPUT_KINDS = ["relocatable", "executable", "shared", "pie"] as const;
export type OutputKind = (typeof OUTPUT_KINDS)[number];

export const MESSAGE_LEVELS = ["info", "warning", "error", "fatal"] as const;
export type MessageLevel = (typeof MESSAGE_LEVELS)[number];

export const SYMBOL_KINDS = ["def", "weakdef", "undef", "weakundef", "common"] as const;
export type SymbolKind = (typeof SYMBOL_KINDS)[number];

export const VISIBILITIES = ["default", "protected", "internal", "hidden"] as const;
export type Visibility = (typeof VISIBILITIES)[number];

export const SYMBOL_TYPES = ["unknown", "function", "variable"] as const;
export type SymbolType = (typeof SYMBOL_TYPES)[number];

export const SECTION_KINDS = ["default", "bss"] as const;
export type SectionKind = (typeof SECTION_KINDS)[number];

export const RESOLUTIONS = [
  "unknown",
  "undef",
  "prevailing_def",
  "prevailing_def_ironly",
  "preempted_reg",
  "preempted_ir",
  "resolved_ir",
  "resolved_exec",
  "resolved_dyn",
  "prevailing_def_ironly_exp",
] as const;
export type Resolution = (typeof RESOLUTIONS)[number];
