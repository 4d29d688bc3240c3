// Tells whether a function in an object is the one that was profiled in a binary. Their bytes differ,
// as the linker fills in addresses, and rewrites accesses to the GOT and to thread-local data. It keeps
// every length, and the jumps within the function: those are its shape.

import { type Instructions, Kind } from "./decode";

function mix(hash: number, value: number): number {
  const mixed = Math.imul(hash ^ value, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

/** Never 0. The instructions' jumps that a relocation fills in must have no target. */
export function shapeOf({ count, offsets, kinds, targets }: Instructions): number {
  const size = offsets[count];
  let hash = mix(0, size);
  for (let at = 0; at < count; at++) {
    // A jump to the start may be a call through the PLT, and one to the end, to the next function.
    const isInside = targets[at] > 0 && targets[at] < size;
    if (kinds[at] === Kind.Branch || (kinds[at] === Kind.Jump && isInside)) {
      hash = mix(
        mix(hash, 2 * offsets[at] + +(kinds[at] === Kind.Jump)),
        isInside ? targets[at] : 0,
      );
    }
  }
  return hash >>> 0 || 1;
}
