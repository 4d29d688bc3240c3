// The names that a function's section may have, for when its object is not at hand.

import { isColdPart, withoutCloneSuffixes } from "../program/names";
import { escapeGlob } from "./ld-script";

const CLONE_KINDS = ["isra", "constprop", "part", "lto_priv", "llvm", "__uniq", "specialized"];

export interface Guess {
  /** .text.unlikely.NAME may be the function's cold part, and so is left out. */
  readonly mayBeSplit: boolean;
  /** Whether it may be of the large code model. */
  readonly isLarge?: boolean;
}

export function sectionNamesFor(symbol: string, { mayBeSplit, isLarge }: Guess): string[] {
  if (isColdPart(symbol)) {
    const name = symbol.replace(/\.cold(\.\d+)?$/, "");
    return [`.text.unlikely.${name}`, `.text.split.${name}`, `.text.unlikely.${symbol}`];
  }
  if (/^caml[A-Z_]/.test(symbol)) return [`.text.caml.${symbol}`, `.text.${symbol}`];
  // clang's sections for basic blocks have the function's name, unless told to have their own.
  const whole = symbol.replace(/\.__part\.\d+$/, "");
  if (whole !== symbol) return [`.text.${whole}`, `.text.${whole}.${symbol}`];
  const prefixes = ["", "hot.", "startup.", "exit.", ...(mayBeSplit ? [] : ["unlikely."])];
  return prefixes.map((prefix) => `${isLarge ? ".ltext" : ".text"}.${prefix}${symbol}`);
}

/** Globs that also take in the function's clones, which LTO may number differently this time. */
export function sectionGlobsForClones(symbol: string, isLarge: boolean): string[] {
  if (isColdPart(symbol)) return sectionNamesFor(symbol, { mayBeSplit: true }).map(escapeGlob);
  const name = withoutCloneSuffixes(symbol);
  const names = sectionNamesFor(name, { mayBeSplit: true });
  const globs = [...names, ...(isLarge ? [`.ltext.${name}`] : [])].map(escapeGlob);
  return globs.flatMap((glob) => [
    glob,
    ...CLONE_KINDS.map((kind) => `${glob}.${kind}.[0-9]*`),
    `${glob}.[0-9]*`,
  ]);
}
