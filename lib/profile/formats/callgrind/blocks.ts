// What happened inside functions, from `--dump-instr=yes --collect-jumps=yes`. Callgrind gives each
// instruction's count by its address. A function's own address shows only in the calls to it, which
// may come anywhere in the file, so nothing becomes an offset before the end.
//
//   0x1149 4 100
//   +1 * 100               a span from 0x1149 to past 0x114a, which ran 100 times
//   jcnd=30/100 +32 *      and from there, a jump to 0x116a that was taken 30 times
//   * *

import type { ProfileBuilder } from "../../builder";
import { checkLimit, LIMITS } from "../../limits";
import type { Jump } from "../../profile";

/** Of x86, in bytes. */
const LONGEST_INSTRUCTION = 15;

interface Run {
  readonly start: number;
  /** The address of its last instruction. */
  last: number;
  readonly count: number;
}

interface Inside {
  readonly runs: Run[];
  readonly jumps: Jump[];
  /** Where calls enter it. */
  readonly entries: Set<number>;
}

export class InstructionCounts {
  private readonly functions = new Map<number, Inside>();
  private size = 0;
  private hasJumps = false;
  /** The run that the next instruction may continue. */
  private open: Run | undefined;
  private lastCall = Number.NaN;

  constructor(private readonly profile: ProfileBuilder) {}

  addInstruction(id: number, address: number, count: number): void {
    // The instructions of a PLT stub are charged to the call, in a line that follows it.
    if (count === 0 || address === this.lastCall) return;
    this.lastCall = Number.NaN;
    const { open } = this;
    if (
      open?.count === count &&
      address > open.last &&
      address <= open.last + LONGEST_INSTRUCTION
    ) {
      open.last = address;
      return;
    }
    this.open = { start: address, last: address, count };
    this.grow(id).runs.push(this.open);
  }

  addJump(id: number, from: number, to: number, count: number): void {
    this.hasJumps = true;
    this.grow(id).jumps.push({ from, to, count });
    this.endRun();
  }

  addCall(site: number, callee: number, entry: number): void {
    const { entries } = this.insideOf(callee);
    // Two are as bad as many.
    if (entries.size < 2) entries.add(entry);
    this.endRun();
    this.lastCall = site;
  }

  endRun(): void {
    this.open = undefined;
    this.lastCall = Number.NaN;
  }

  /** Without jumps, the gap between two instructions could be code that did not run. */
  finish(): void {
    for (const [id, { runs, jumps, entries }] of this.hasJumps ? this.functions : []) {
      // Several functions under one name, as the variants of a destructor are once demangled.
      if (entries.size > 1) continue;
      const [entry = runs.reduce((low, { start }) => Math.min(low, start), Infinity)] = entries;
      for (const { start, last, count } of runs) {
        this.profile.addSpan(id, start - entry, last + 1 - entry, count);
      }
      for (const { from, to, count } of jumps) {
        this.profile.addJump(id, from - entry, to - entry, count);
      }
    }
  }

  private grow(id: number): Inside {
    checkLimit(LIMITS.blocks, ++this.size, this.profile.source);
    return this.insideOf(id);
  }

  private insideOf(id: number): Inside {
    const inside = this.functions.get(id) ?? { runs: [], jumps: [], entries: new Set() };
    this.functions.set(id, inside);
    return inside;
  }
}
