// Predicts identical code folding. gold folds after the plugin has given its order, and the section
// that survives keeps its own place, so a hot function must take its lookalikes along.
//
//     int size_a(A *p) { return p->n; }            int full_a(A *p) { return size_a(p) > 9; }
//     int size_b(B *p) { return p->n; }            int full_b(B *p) { return size_b(p) > 9; }
//     int none(C *p)   { return 0; }               int full_c(C *p) { return none(p) > 9; }
//
// Say that only full_b and size_b ran. gold keeps full_a and size_a in their stead, which lie among
// the cold code unless they too are given the hot place.
//
// A section's *shape* is a hash of its bytes and relocations, without what those refer to. All three
// full_ functions have one shape. Its *colour* also mixes in the colours of what it refers to, down
// to a fixed depth. size_a and size_b have one colour, and so full_a and full_b do: those are lookalikes,
// and full_c is not. That errs towards too many lookalikes, which costs a few bytes of hot code; too few
// would leave a hot function among the cold.

import { groupBy } from "../../support/collections";
import type { Referent, Section } from "./code";
import { mix } from "./hash";
import type { Program } from "./program";

/** gold itself stops after three rounds. */
const DEPTH = 3;

class Colours {
  private readonly known = Array.from({ length: DEPTH + 1 }, () => new Map<Section, number>());
  private readonly referents = new Map<Referent, Section | number>();

  constructor(private readonly program: Program) {}

  of(section: Section, depth: number): number {
    if (depth === 0) return section.shape;
    let colour = this.known[depth].get(section);
    if (colour !== undefined) return colour;
    colour = section.shape;
    for (const reference of section.referents ?? []) {
      const referent = this.referentOf(reference);
      colour = mix(colour, typeof referent === "number" ? referent : this.of(referent, depth - 1));
    }
    this.known[depth].set(section, colour);
    return colour;
  }

  /** A section that could itself be folded, or else the number of a name. */
  private referentOf(reference: Referent): Section | number {
    let referent = this.referents.get(reference);
    if (referent !== undefined) return referent;
    const definition = this.program.resolve(reference)?.[0];
    const nameId = typeof reference === "number" ? reference : reference.nameId;
    referent = definition?.offset === 0 && definition.section.shape ? definition.section : nameId;
    this.referents.set(reference, referent);
    return referent;
  }
}

/** The sets of lookalikes that have one of `hot` in them. Sections must have been read with shapes. */
export function findLookalikes(
  program: Program,
  sections: readonly Section[],
  hot: ReadonlySet<Section>,
): Section[][] {
  const hotShapes = new Set([...hot].map((section) => section.shape));
  const alike = sections.filter((section) => section.size > 0 && hotShapes.has(section.shape));
  const colours = new Colours(program);
  return [...groupBy(alike, (section) => section.shape).values()]
    .filter((group) => group.length > 1)
    .flatMap((group) => [...groupBy(group, (section) => colours.of(section, DEPTH)).values()])
    .filter(
      (lookalikes) => lookalikes.length > 1 && lookalikes.some((section) => hot.has(section)),
    );
}
