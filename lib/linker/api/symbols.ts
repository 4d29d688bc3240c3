import {
  SECTION_KINDS,
  type SectionKind,
  SYMBOL_KINDS,
  SYMBOL_TYPES,
  type SymbolKind,
  type SymbolType,
  VISIBILITIES,
  type Visibility,
} from "./abi";
import type { Writer } from "./channel";
import { checkInteger, checkText, numberOf } from "./session";

/** A symbol that a claimed file defines or needs. */
export interface PluginSymbol {
  readonly name: string;
  readonly kind: SymbolKind;
  readonly version?: string;
  /** "default" when left out. */
  readonly visibility?: Visibility;
  readonly size?: number;
  /** Of the definitions that share a key, the linker keeps one file's. */
  readonly comdatKey?: string;
  /** Passed on only through add_symbols_v2. */
  readonly type?: SymbolType;
  /** Passed on only through add_symbols_v2. */
  readonly sectionKind?: SectionKind;
}

export function writeSymbols(
  request: Writer,
  symbols: readonly PluginSymbol[],
  withTypes: boolean,
): Writer {
  request.u32(symbols.length);
  for (const symbol of symbols) {
    const kind = numberOf("a symbol's kind", symbol.kind, SYMBOL_KINDS);
    const type = numberOf("a symbol's type", symbol.type ?? "unknown", SYMBOL_TYPES);
    const section = numberOf(
      "a symbol's sectionKind",
      symbol.sectionKind ?? "default",
      SECTION_KINDS,
    );
    request
      .text(checkText("a symbol's name", symbol.name))
      .text(symbol.version ? checkText("a symbol's version", symbol.version) : "")
      .text(symbol.comdatKey ? checkText("a symbol's comdatKey", symbol.comdatKey) : "")
      .u32(withTypes ? kind | (type << 8) | (section << 16) : kind)
      .u32(numberOf("a symbol's visibility", symbol.visibility ?? "default", VISIBILITIES))
      .u64(checkInteger("a symbol's size", symbol.size ?? 0, 0, Number.MAX_SAFE_INTEGER));
  }
  return request;
}
