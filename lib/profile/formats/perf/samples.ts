// Adds whole samples to a profile: their time, the calls in their stacks and branches, and their order.

import type { ProfileBuilder } from "../../builder";
import { UNKNOWN } from "../../format";
import { Timeline } from "../../timeline";
import type { Branch } from "./branches";
import type { Place } from "./fields";
import type { SampleHeader } from "./sample-header";
import type { AddressKind, StrippedSymbols } from "./symbols";

/** Code that runs as a program starts. */
const START_OF_PROGRAM =
  /^(?:_dl_start|dl_main|_dl_relocate_object|do_lookup_x|load_elf_binary|bprm_execve)/;
const NO_FUNCTIONS: readonly number[] = [];
/** The first so many samples show how frames' addresses are written. */
const TELLING_SAMPLES = 256;

/** Old versions of perf print a frame's address as the process had it, too large for an offset in a file. */
function hasProcessAddress({ address, binary }: Place): boolean {
  return /^.{10,12}$/.test(address) && /^\/[^/]/.test(binary) && !binary.endsWith(".map");
}

export class Samples {
  count = 0;
  /** Whether any place had a name, be it `[unknown]`. */
  hasSymbols = false;
  private readonly timeline = new Timeline();
  private frameAddresses: AddressKind = "relative";

  constructor(
    private readonly profile: ProfileBuilder,
    private readonly symbols: StrippedSymbols,
  ) {}

  /** `frames` is innermost first, and `branches` newest first, with gaps for those that were lost. */
  add(
    header: SampleHeader,
    frames: readonly Place[],
    branches: readonly (Branch | undefined)[],
  ): void {
    const stack: number[] = [];
    const offsets: number[] = [];
    if (frames.length === 0 && typeof header.tail === "object") {
      this.enter(header.tail, "absolute", stack, offsets);
    }
    if (this.count < TELLING_SAMPLES && frames.some(hasProcessAddress))
      this.frameAddresses = "absolute";
    for (let i = 0; i < frames.length; i++) {
      const frame = frames[i];
      // An inlined frame is part of the next at its address, and stands alone only if none follows.
      if (frame.isInlined && frames[i + 1]?.address === frame.address) continue;
      this.enter(frame, this.frameAddresses, stack, offsets);
    }
    if (stack.length + branches.length === 0) return;
    this.count++;
    this.profile.addStack(stack, 1, header.period, offsets);
    const time = stack.length === 0 ? header.period : 0;
    const branched = branches.length > 0 ? this.addBranches(branches, time) : NO_FUNCTIONS;
    if (!Number.isNaN(header.time))
      this.timeline.addSample(header.thread, header.time, stack, branched);
  }

  finish(): void {
    this.symbols.finish(this.count);
    this.timeline.writeTo(this.profile);
  }

  private enter(place: Place, kind: AddressKind, stack: number[], offsets: number[]): void {
    if (this.timeline.isYoung && START_OF_PROGRAM.test(place.name))
      this.timeline.noteProgramStart();
    const site =
      place.name === UNKNOWN ? this.symbols.siteOf(place, kind, stack.length > 0) : undefined;
    this.hasSymbols ||= site !== undefined;
    stack.push(site ? site.id : this.idOf(place));
    offsets.push((site ?? place).offset);
  }

  /** Returns the functions passed through, oldest first. */
  private addBranches(branches: readonly (Branch | undefined)[], time: number): number[] {
    const { profile } = this;
    const passed: number[] = [];
    for (let at = branches.length - 1; at >= 0; at--) {
      const branch = branches[at];
      if (!branch) continue;
      const source = this.idOf(branch.from);
      const target = this.idOf(branch.to);
      passed.push(source, target);
      if (profile.keepsBlocks) this.addBlocks(branch, branches[at + 1]);
      if (branch.to.offset !== 0 || source === target) continue;
      profile.addCall(source, target, 1, branch.from.offset);
      profile.addEntries(target, 1);
    }
    if (passed.length > 0) profile.addTime(passed[passed.length - 1], time);
    return passed;
  }

  /** From where one branch landed to where the next left, the code ran straight through. */
  private addBlocks({ from, to }: Branch, before: Branch | undefined): void {
    const { profile } = this;
    if (from.offset >= 0 && before?.to.id === from.id && before.to.offset <= from.offset) {
      profile.addSpan(from.id, before.to.offset, from.offset + 1, 1);
    } else profile.addSpan(from.id, from.offset, from.offset + 1, 0);
    profile.addSpan(to.id, to.offset, to.offset + 1, 0);
    if (from.id === to.id) profile.addJump(from.id, from.offset, to.offset, 1);
  }

  private idOf(place: Place): number {
    if (place.id < 0) {
      this.hasSymbols ||= place.hasSymbol;
      place.id = this.profile.functionId(place.name, "", place.binary);
    }
    return place.id;
  }
}
