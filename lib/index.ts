// The package's public face. docs/plugin-api.md is its reference.

export * from "./linker/api";
export * as ELF from "./object/elf/constants";
export { ElfFile, isElf, openElf, type Segment } from "./object/elf/file";
export { type FunctionSymbol, functionSymbols } from "./object/elf/functions";
export {
  forEachRelocation,
  type RelocationVisitor,
  relocationSections,
} from "./object/elf/relocations";
export { type ByteSource, bufferSource } from "./object/elf/source";
export type { SymbolTable } from "./object/elf/symbols";
export { ALGORITHM_NAMES, type AlgorithmName } from "./order/layout/algorithms";
export type { Groups, LayoutGraph } from "./order/layout/graph";
export * from "./order/library/algorithms";
export { type OrderOptions, orderFunctions } from "./order/library/order";
export type {
  Blocks,
  Calls,
  Jump,
  Profile,
  ProfileFunction,
  Span,
  Windows,
} from "./profile/profile";
/** @deprecated Internal. Use `orderFunctions` for the order that a profile gives. */
export type StoredLayout = import("./profile/profile").StoredLayout;
export { readProfiles } from "./order/merge/read-many";
export { demangle } from "./order/program/names";
export { type ReadOptions, readProfile } from "./profile/read";
export { type ErrorCode, TsreorderError } from "./support/errors";
export { pluginPath } from "./support/package";
