// The names that a function's section may have, for when its object is not at hand.

import { isColdPart, withoutCloneSuffixes } from "../program/names";
import { escapeGlob } from "./ld-script";

/** `mayBeSplit`: .text.unlikely.NAME may be the function's cold part, and so is left out. */
export function sectionNamesFor(symbol: string, mayBeSplit: boolean): string[] {
  if (isColdPart(symbol)) {
    const name = symbol.replace(/\.cold(\.\d+)?$/, "");
    return [`.text.unlikely.${name}`, `.text.split.${name}`, `.text.unlikely.${symbol}`];
  }
  const prefixes = ["", "hot.", "startup.", "exit.", ...(mayBeSplit ? [] : ["unlikely."])];
  return prefixes.map((prefix) => `.text.${prefix}${symbol}`);
}

/** Globs that also take in the function's clones, which LTO may number differently this time. */
export function sectionGlobsForClones(symbol: string): string[] {
  if (isColdPart(symbol)) return sectionNamesFor(symbol, true).map(escapeGlob);
  const globs = sectionNamesFor(withoutCloneSuffixes(symbol), true).map(escapeGlob);
  return [...globs, ...globs.map((glob) => `${glob}.*`)];
}
