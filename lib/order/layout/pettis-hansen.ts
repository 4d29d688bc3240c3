// "Closest is best" procedure ordering, from Pettis and Hansen, "Profile Guided Code Positioning",
// PLDI 1990.
//
// Calls count the same in either direction. Join the two chains with the most calls between them,
// add up the bonds that this makes parallel, and repeat until no bond is left. Of the four ways to
// put two chains end to end, take the one that brings the two functions of their heaviest call
// nearest to each other.
//
//     calls:  a-b 100,  c-d 90,  a-c 30,  b-d 20
//     joins:  [a b]     [c d]    [b a c d]           the last bond weighs 50, and a-c is its heaviest

import { NONE, range } from "./arrays";
import { Bonds } from "./bonds";
import { fromCalls } from "./calls";
import { Chains } from "./chains";
import type { Algorithm, Groups, LayoutGraph } from "./graph";
import { Queue } from "./queue";

/** Joins the chains of two nodes, turning that of `moved` so that the nodes come nearest. */
function joinClosest(chains: Chains, kept: number, moved: number): void {
  const inFront = chains.before(kept) < chains.after(kept);
  const lean = chains.before(moved) - chains.after(moved);
  if (inFront ? lean < 0 : lean > 0) chains.reverse(chains.of[moved]);
  chains.join(chains.of[kept], chains.of[moved], inFront);
}

function cluster({ sizes, counts, edges }: LayoutGraph): Groups {
  const chains = new Chains(sizes, counts);
  const queue = new Queue(edges.count.slice());
  const heaviestCall = range(edges.count.length);
  const bonds = new Bonds(sizes.length, edges, (kept, dropped) => {
    if (edges.count[heaviestCall[dropped]] > edges.count[heaviestCall[kept]]) {
      heaviestCall[kept] = heaviestCall[dropped];
    }
    queue.fold(kept, dropped);
  });

  for (let bond = queue.pop(); bond !== NONE; bond = queue.pop()) {
    const caller = edges.from[heaviestCall[bond]];
    const callee = edges.to[heaviestCall[bond]];
    if (bonds.contract(bond) === chains.of[callee]) joinClosest(chains, caller, callee);
    else joinClosest(chains, callee, caller);
  }
  return chains.byDensity((chain) => chains.lengths[chain] > 1);
}

export const pettisHansen: Algorithm = fromCalls(cluster);
