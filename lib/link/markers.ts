// The marks that a link puts around the ordered code, where the linker sorts sections.

import { HUGE_PAGE } from "../order/output/ld-script";
import { type MarkerPair, orderedPairs } from "../order/output/marker-object";
import { compartmentsOf, ORDINARY } from "../order/program/placement/compartments";
import type { Link } from "./link";

/** `mayOrder`: a link that orders nothing gets no marks that say it did. */
export function markerPairsFor({ program, site, options }: Link, mayOrder: boolean): MarkerPair[] {
  const ordered = mayOrder && !site.veto ? orderedPairs(compartmentsOf(program, site)) : [];
  if (options.hotSegment === "no") return ordered;
  const alignment = options.hotSegment === "huge" ? HUGE_PAGE : 1;
  return [...ordered, { stretch: "hot", section: ORDINARY, alignment }];
}
