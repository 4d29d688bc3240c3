// The parts of a function's name that survive a rebuild, and the name as a person reads it.

import { addon } from "../../support/addon";

/** Compilers number their copies of a function as they go. `.cold` stays: it is other code. */
const CLONE_SUFFIX =
  /\.(?:(?:isra|constprop|part|lto_priv|llvm|__uniq|specialized|localalias)(?:\.[0-9A-F]+)?|\d+)(?=\.|$)|@.*/g;
/** `_ZN...17h<16 digits>E` */
const LEGACY_RUST_HASH = /17h[0-9a-f]{16}E(?=\.|$)/;
/** In Rust's v0 names: a crate's hash, and back references, which shift with that hash's length. */
const V0_RUST_HASH = /(C)s[0-9A-Za-z]{1,11}_|(B)[0-9A-Za-z]{0,2}_/g;
const LEGACY_HASH_LENGTH = 20;

const RUST_ESCAPES: Record<string, string> = {
  SP: "@",
  BP: "*",
  RF: "&",
  LT: "<",
  GT: ">",
  LP: "(",
  RP: ")",
  C: ",",
};

/** A quick test on a name's bytes, which every name with a Rust hash passes. */
export function mayHaveRustHash(view: DataView, start: number, length: number): boolean {
  const v0Start = 0x5f52; // "_R"
  const legacyStart = 0x3768; // "7h" of "17h"
  if (length < 2) return false;
  if (view.getUint16(start) === v0Start) return true;
  return (
    length > LEGACY_HASH_LENGTH &&
    view.getUint16(start + length - LEGACY_HASH_LENGTH + 1) === legacyStart
  );
}

/** A quick test, which every name that differs from its stem passes. */
export function mayBeDecorated(name: string): boolean {
  return name.includes(".") || name.includes("@") || name.startsWith("_R") || name.includes("17h");
}

export function withoutCloneSuffixes(name: string): string {
  return name.replace(CLONE_SUFFIX, "");
}

/** The name without clone suffixes, symbol version and Rust hashes. */
export function stemOf(name: string): string {
  const stem = withoutCloneSuffixes(name);
  return stem.startsWith("_R")
    ? stem.replace(V0_RUST_HASH, "$1$2_")
    : stem.replace(LEGACY_RUST_HASH, "E");
}

/** `f.isra.0` and `f.isra.3` are one kind of clone. */
export function cloneKindOf(name: string): string {
  return (name.match(CLONE_SUFFIX) ?? []).join("").replace(/[0-9A-F]+/g, "");
}

/** Ends the name of a function that has been split, whose own name has gone to its hot copy. */
export const ORIGINAL_SUFFIX = ".original";

export function isColdPart(name: string): boolean {
  return /\.cold(\.\d+)?$/.test(name);
}

/** Whether a linker could know a function by this name, as it cannot `ns::f(int)`. */
export function isSymbol(name: string): boolean {
  return !/[\s(:<]/.test(name);
}

function unescapeRust(path: string): string {
  return path
    .replace(/(^|::)_\$/g, "$1$$")
    .replace(/\$(?:u([0-9a-f]{2})|([A-Z]{1,2}))\$/g, (all, code?: string, name?: string) =>
      code ? String.fromCharCode(Number.parseInt(code, 16)) : (RUST_ESCAPES[name ?? ""] ?? all),
    )
    .replaceAll("..", "::");
}

/** The name as a person reads it: C++ and legacy Rust are demangled, the rest is left alone. */
export function demangle(symbol: string): string {
  const rust = LEGACY_RUST_HASH.exec(symbol);
  if (!rust) return addon().demangle(symbol) ?? symbol;
  const path = addon().demangle(`${symbol.slice(0, rust.index)}E`);
  return path === undefined ? symbol : unescapeRust(path);
}
