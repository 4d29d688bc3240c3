// Finds symbols by the demangled names in a profile. Demangling every symbol of a large link would
// take seconds, so most are ruled out first by the identifiers that their mangled names start with.

import { append } from "../../support/collections";
import { demangle, isSymbol } from "../program/names";
import { isScaffolding } from "./foreign";
import { demangleRustV0, inPlainRust } from "./rust-v0";
import { demangledKeys } from "./spellings";

/** `_Z`, then perhaps a nested name's qualifiers, then the first `<length><identifier>`. */
const FIRST_IDENTIFIER = /^_Z(?:N[rVKRO]*)?L?(?=\d)/;

function isMangled(name: string): boolean {
  return /^_(?:Z|R[A-Z]\w*\d)/.test(name);
}

function keysOf(name: string): string[] {
  return demangledKeys(inPlainRust(name));
}

export class DemangledIndex {
  /** Every `a`, `a::b` and `a::b::c` with which some qualified name in the profile starts. */
  private readonly scopes = new Set<string>();
  /** For each kind of key: the wanted keys, and the symbols found so far. */
  private readonly levels = [0, 1, 2].map(() => new Map<string, string[]>());
  private readonly wanted = [0, 1, 2].map(() => new Set<string>());
  /** Whether the profile has a path, as every demangled name of Rust is. */
  private readonly hasPaths: boolean;

  /** Nothing is demangled, or even read, if the profile plainly has symbols. */
  constructor(names: readonly string[], symbols: () => readonly string[]) {
    const unmangled = names.filter((name) => !isMangled(name) && !isScaffolding(name));
    this.hasPaths = unmangled.some((name) => name.includes("::"));
    // A bare `f` may be C, or C++ as perf prints it.
    if (unmangled.every(isSymbol) && names.some(isMangled)) return;
    for (const name of unmangled) {
      for (const [level, key] of keysOf(name).entries()) this.wanted[level].add(key);
      for (const [path] of name.matchAll(/\w+(?:::\w+)*/g)) {
        for (let end = path.length; end > 0 && !this.scopes.has(path.slice(0, end)); ) {
          this.scopes.add(path.slice(0, end));
          end = path.lastIndexOf("::", end - 1);
        }
      }
    }
    for (const symbol of symbols()) this.offer(symbol);
  }

  private offer(symbol: string): void {
    const name = this.demangleIfWanted(symbol);
    for (const [level, key] of name === undefined ? [] : keysOf(name).entries()) {
      if (this.wanted[level].has(key)) append(this.levels[level], key, symbol);
    }
  }

  /** `exact`: they demangle to this very name, as the variants of a constructor do. */
  find(name: string): { symbols: string[]; exact: boolean } {
    const keys = keysOf(name);
    // A name that has a signature does not match an overload with another.
    const depth = keys[1] === keys[2] ? 3 : 2;
    for (let level = 0; level < depth; level++) {
      const symbols = this.levels[level].get(keys[level]);
      if (!symbols) continue;
      // Each crate that uses a generic function of Rust may have a copy, under the same whole name.
      const isWhole = depth === 2 || symbols[0].startsWith("_R");
      return { symbols: [...symbols].sort(), exact: level === 0 && isWhole };
    }
    return { symbols: [], exact: false };
  }

  private demangleIfWanted(symbol: string): string | undefined {
    if (symbol.startsWith("_R")) return this.hasPaths ? demangleRustV0(symbol) : undefined;
    return symbol.startsWith("_Z") && this.mayBeWanted(symbol) ? demangle(symbol) : undefined;
  }

  private mayBeWanted(symbol: string): boolean {
    let at = FIRST_IDENTIFIER.exec(symbol)?.[0].length ?? symbol.length;
    for (let scope = ""; /\d/.test(symbol[at] ?? ""); ) {
      const length = Number.parseInt(symbol.slice(at, at + 5), 10);
      at += String(length).length + length;
      const identifier = symbol.slice(at - length, at);
      // Anonymous namespaces, and Rust's escapes and hashes, are spelt otherwise once demangled.
      if (/^_GLOBAL__N|[$.]|^h[0-9a-f]{16}$/.test(identifier)) break;
      scope += scope ? `::${identifier}` : identifier;
      if (!this.scopes.has(scope)) return false;
    }
    return true;
  }
}
