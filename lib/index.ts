// The package's public face. docs/plugin-api.md is its reference.

export * as ELF from "./elf/constants";
export { ElfFile, isElf, openElf, type Segment } from "./elf/file";
export { type FunctionSymbol, functionSymbols } from "./elf/functions";
export { forEachRelocation, type RelocationVisitor, relocationSections } from "./elf/relocations";
export { type ByteSource, bufferSource } from "./elf/source";
export type { SymbolTable } from "./elf/symbols";
export { ALGORITHM_NAMES, type AlgorithmName } from "./layout/algorithms";
export type { Groups, LayoutGraph } from "./layout/graph";
export * from "./library/algorithms";
export { type OrderOptions, orderFunctions } from "./library/order";
export * from "./linker";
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
export { readProfiles } from "./merge/read-many";
export { type ReadOptions, readProfile } from "./profile/read";
export { demangle } from "./program/names";
export { type ErrorCode, TsreorderError } from "./support/errors";
export { pluginPath } from "./support/package";
