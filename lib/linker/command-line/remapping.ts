// --remap-inputs and --remap-inputs-file, with which lld and GNU ld read one file in place of another.

import { readText } from "../../support/fs";
import { globToRegExp } from "../../support/glob";
import type { Argument } from "./arguments";
import { isFile } from "./kinds";

/** The two linkers differ on braces, backslashes and blanks in a pattern. */
const PLAIN_RULE = /^([^={}\\\s]+)=(\S+)$/;

function rulesIn(path: string): string[] {
  const unreadable = [""];
  try {
    // A pipe is left for the linker to read.
    if (!isFile(path)) return unreadable;
    const lines = readText(path).split("\n");
    return lines.map((line) => line.trim()).filter((line) => line && !line.startsWith("#"));
  } catch {
    return unreadable;
  }
}

export class Remapping {
  /** False if some rule was not understood, so that any file may be remapped. */
  isKnown = true;

  private readonly rules: { readonly from: RegExp; readonly to: string }[] = [];

  constructor(args: readonly Argument[]) {
    for (const { name, value } of args) {
      if (name === "remap-inputs") this.add(value);
      else if (name === "remap-inputs-file") for (const rule of rulesIn(value)) this.add(rule);
    }
  }

  /** What the linker probably reads in place of `path`, if a rule matches it. */
  of(path: string): string | undefined {
    return this.rules.find(({ from }) => from.test(path))?.to;
  }

  private add(rule: string): void {
    const [, pattern, to] = PLAIN_RULE.exec(rule) ?? [];
    const from = pattern === undefined ? undefined : globToRegExp(pattern);
    if (from) this.rules.push({ from, to });
    else this.isKnown = false;
  }
}
