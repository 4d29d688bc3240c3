export type {
  MessageLevel,
  OutputKind,
  Resolution,
  SectionKind,
  SymbolKind,
  SymbolType,
  Tag,
  Visibility,
} from "./abi";
export { TAGS } from "./abi";
export type { NegotiatedApi } from "./handshake";
export type { FileKind, InputFile, InputSection, SectionRef } from "./input-file";
export type { FileHandler, Handler, Host, Linker, Onload, UniqueSegment } from "./linker";
export type { PluginSymbol } from "./symbols";
