// What happened inside functions, from the branches of a BOLT profile. It lists fall-throughs as
// branches too, so a block ran as often as branches led to its first byte.
//
//   1 f 60 1 f 80 0 100     the block at 0x80 ran 100 times, by a jump from 0x60
//   1 f 60 1 f 62 0 900     and the one at 0x62 ran 900 times

import type { ProfileBuilder } from "../../builder";
import { checkLimit, LIMITS } from "../../limits";

/** By offset. */
interface Counts {
  readonly arrivals: Map<number, number>;
  readonly departures: Map<number, number>;
}

export class BranchCounts {
  private readonly functions = new Map<number, Counts>();
  private size = 0;

  constructor(private readonly profile: ProfileBuilder) {}

  /** An offset is -1 outside any symbol. */
  add(from: number, site: number, to: number, target: number, count: number): void {
    if (count === 0) return;
    if (site >= 0) this.count(this.countsOf(from).departures, site, count);
    if (target >= 0) this.count(this.countsOf(to).arrivals, target, count);
    if (from === to && site >= 0) this.profile.addJump(from, site, target, count);
  }

  finish(): void {
    for (const [id, { arrivals, departures }] of this.functions) {
      // Of a function that it could not instrument, BOLT lists only the calls to it.
      if (departures.size === 0) continue;
      // BOLT takes a conditional jump and a jump after it for one block, and lists nothing between them.
      for (const [offset, count] of new Map([...departures, ...arrivals])) {
        this.profile.addSpan(id, offset, offset + 1, count);
      }
    }
  }

  private count(counts: Map<number, number>, offset: number, count: number): void {
    if (!counts.has(offset)) checkLimit(LIMITS.blocks, ++this.size, this.profile.source);
    counts.set(offset, (counts.get(offset) ?? 0) + count);
  }

  private countsOf(id: number): Counts {
    const counts = this.functions.get(id) ?? { arrivals: new Map(), departures: new Map() };
    this.functions.set(id, counts);
    return counts;
  }
}
