// Names that say "here the code begins" or "here it ends", as `lib_text_start` and `_etext` do.

import { ORIGINAL_SUFFIX } from "./names";

const WORDS = /[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g;
const BEGINS = /^(begin|beg|start|first|head|lo|low|base|top)$/;
const ENDS = /^(end|stop|last|tail|hi|high|limit|bottom|finish)$/;
/** A C++ function that takes nothing, perhaps static. */
const PLAIN_MANGLED = /^_ZL?\d+(\w+)v$/;

export interface Boundary {
  readonly isBegin: boolean;
  /** The other words of the name, which the two ends of a range share. */
  readonly subject: string;
}

export function boundaryOf(symbol: string): Boundary | undefined {
  if (symbol.endsWith(ORIGINAL_SUFFIX)) return undefined;
  const name = symbol
    .replace(PLAIN_MANGLED, "$1")
    .replace(/(^|_)([se])(text|code)$/, (_, before, end, what) => {
      return `${before}${what}_${end === "s" ? "start" : "end"}`;
    });
  const words = (name.match(WORDS) ?? []).map((word) => word.toLowerCase());
  const at = words.findLastIndex((word) => BEGINS.test(word) || ENDS.test(word));
  if (at < 0) return undefined;
  const [boundary] = words.splice(at, 1);
  return { isBegin: BEGINS.test(boundary), subject: words.join(" ") };
}
