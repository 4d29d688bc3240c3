// The basic blocks of a function. A block is bounded by jumps alone. A call does not end one, so no
// sequence that a linker may rewrite, as for thread-local data, is ever cut.

import { type Instructions, indexAt, isJump, Kind, neverGoesOn } from "./decode";

/** Its instructions, by their indexes: from `first`, up to but without `end`. */
export interface BasicBlock {
  readonly first: number;
  readonly end: number;
}

function endsBlock(kind: Kind): boolean {
  return kind === Kind.Branch || neverGoesOn(kind);
}

/**
 * Those that control can reach from `entries`, which are indexes, in the order in which they stand.
 * Undefined if one of them jumps into the middle of an instruction.
 */
export function findBlocks(
  all: Instructions,
  entries: readonly number[],
): BasicBlock[] | undefined {
  const { count, offsets, kinds, targets } = all;
  const isLeader = new Uint8Array(count + 1);
  const pending = [...entries];
  for (let first = pending.pop(); first !== undefined; first = pending.pop()) {
    if (first < 0) return undefined;
    if (isLeader[first]) continue;
    isLeader[first] = 1;
    let last = first;
    while (last < count && !endsBlock(kinds[last]) && !isLeader[last + 1]) last++;
    const staysInside = isJump(kinds[last]) && targets[last] >= 0 && targets[last] < offsets[count];
    if (staysInside) pending.push(indexAt(all, targets[last]));
    if (kinds[last] === Kind.Branch) pending.push(last + 1);
  }
  const blocks: BasicBlock[] = [];
  for (let first = 0; first < count; first++) {
    if (!isLeader[first]) continue;
    let end = first + 1;
    while (end < count && !isLeader[end] && !endsBlock(kinds[end - 1])) end++;
    blocks.push({ first, end });
  }
  return blocks;
}
