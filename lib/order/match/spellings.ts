// The ways in which profilers spell a demangled name.

import { ORIGINAL_SUFFIX } from "../program/names";

/** Cuts the parameters and what follows them, and then any return type, off a C++ name. */
function withoutSignature(name: string): string {
  let end = name.length;
  if (/\)[ a-z&]*$/.test(name)) {
    end = name.lastIndexOf(")");
    for (let depth = 1; depth > 0 && end > 0; ) {
      end--;
      depth += name[end] === ")" ? 1 : name[end] === "(" ? -1 : 0;
    }
    if (name.endsWith("operator", end)) end = name.length;
  }
  // Only a template has a return type, which ends at a space outside all brackets.
  let start = 0;
  const operator = name.search(/\boperator\b/);
  for (let at = 0, depth = 0; name[end - 1] === ">" && at < (operator < 0 ? end : operator); at++) {
    depth += "<(".includes(name[at]) ? 1 : ">)".includes(name[at]) ? -1 : 0;
    if (name[at] === " " && depth === 0) start = at + 1;
  }
  return name.slice(start, end);
}

/**
 * Keys for a demangled name, from the most exact to the least: whole; without clone suffixes;
 * without its signature too, as perf prints it. Demanglers differ in their spaces, so none is kept.
 */
export function demangledKeys(name: string): [string, string, string] {
  const whole = name.replace(/::h[0-9a-f]{16}$/, "");
  const clones = whole.indexOf(" [clone ");
  const plain = clones < 0 ? whole : whole.slice(0, clones);
  const cold = [".cold", ORIGINAL_SUFFIX]
    .filter((part) => clones >= 0 && whole.includes(part, clones))
    .join("");
  const squeeze = (text: string): string => text.replaceAll(" ", "");
  return [squeeze(whole), squeeze(plain) + cold, squeeze(withoutSignature(plain)) + cold];
}
