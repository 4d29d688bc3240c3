// OCaml marks each module's code with `camlM__code_begin` and `camlM__code_end`. A program's runtime
// takes the lowest begin and the highest end for one area, and must find all OCaml code in it: to
// marshal a closure, or to turn a stack overflow into an exception. It hashes that area, which so must
// not span two segments, and the range of its own assembly, `caml_system`, must lie outside it.
//
// So hot code may leave its module, if it stays in the area. The area moves whole, with the hot code
// last, between the empty pair `caml_hot` that `ocamlopt -function-sections` adds for just that.
// Without that pair, the start-up module's end closes the area.

import type { Section } from "../code";
import type { MarkedRange } from "./marks";

const MODULE_BEGIN = /^caml(_hot|_startup|_system|[A-Z].*?)(?:__|[.$])code_begin$/;

function moduleOf({ begin, isPair }: MarkedRange): string | undefined {
  return isPair ? MODULE_BEGIN.exec(begin?.name ?? "")?.[1] : undefined;
}

export interface OcamlArea {
  readonly modules: readonly MarkedRange[];
  readonly system: MarkedRange | undefined;
  /** `caml_hot`'s begin, if there is one. */
  readonly opening: Section | undefined;
  readonly closing: Section;
}

/** Undefined without a start-up module: in a plugin for Dynlink, each module is a range of its own. */
export function findOcamlArea(ranges: readonly MarkedRange[]): OcamlArea | undefined {
  const [hot, startup, system] = ["_hot", "_startup", "_system"].map((name) =>
    ranges.find((range) => moduleOf(range) === name),
  );
  if (!startup?.end) return undefined;
  const modules = ranges.filter((range) => moduleOf(range) && range !== system);
  return hot?.begin && hot.end && hot.begin.section !== hot.end.section
    ? { modules, system, opening: hot.begin.section, closing: hot.end.section }
    : { modules, system, opening: undefined, closing: startup.end.section };
}
