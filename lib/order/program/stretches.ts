// A link leaves a pair of hidden symbols around the code that it ordered, so that the binary alone
// tells whether a function stands where the plan put it.

import { STT_NOTYPE } from "../../object/elf/constants";
import type { ElfFile } from "../../object/elf/file";

const PREFIX = "__tsreorder_";

/** The size of a section that holds only a mark. Were it empty, ICF could fold it into another. */
export const START_FILLER = 4;

/** Follows the hot segment, at the next boundary of a huge page. */
export const PADDING_MARK = `${PREFIX}hot_padding`;

export interface Stretch {
  readonly start: number;
  readonly end: number;
}

/** `hot` is the hot segment's pair. `ordered`, `ordered1` and so on are the others. */
export function boundsOf(stretch: string): { start: string; end: string } {
  return { start: `${PREFIX}${stretch}_start`, end: `${PREFIX}${stretch}_end` };
}

/** Leaves out those that hold nothing. */
export function orderedStretches(elf: ElfFile): Stretch[] {
  const symbols = elf.symbols();
  const addresses = new Map<string, number>();
  for (let index = 1; symbols && index < symbols.count; index++) {
    if (symbols.type(index) !== STT_NOTYPE || symbols.isUndefined(index)) continue;
    if (symbols.names.startsWith(symbols.nameOffset(index), PREFIX)) {
      addresses.set(symbols.name(index), symbols.value(index));
    }
  }
  return [...addresses].flatMap(([name, start]) => {
    const end = name.endsWith("_start") ? addresses.get(name.replace(/start$/, "end")) : undefined;
    return end !== undefined && end > start + START_FILLER ? { start, end } : [];
  });
}
