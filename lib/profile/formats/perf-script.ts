// The text of `perf script`, whose fields perf-script(1) lists. A sample is one line; or a line and
// then a stack, innermost first; and either may be followed by the last branches taken.
//
//   app 812 70.843607: 250000 cycles:  55f6b2a0c2cf parse+0xf (/bin/app)
//
//   app 812 70.843852: 250000 cycles:
//           12cf parse+0xf (/bin/app)
//           113c main+0x6c (/bin/app)
//    main+0x67(/bin/app)/parse+0x0(/bin/app)/P/-/-/0

import type { ProfileBuilder } from "../builder";
import { Expected, type LineParser, type TextFormat } from "../format";
import { checkLimit, LIMITS } from "../limits";
import { Timeline } from "../timeline";
import {
  type Branch,
  hasBranches,
  type Opening,
  type Place,
  parseBranches,
  parseOpening,
  parsePlace,
  WITH_SYMBOLS,
} from "./perf-fields";

const FRAME = /^([0-9a-f]{1,16})\s+(?=\S)/;
/** From -F +srcline: `app.c:12`, or `app[12cf]` without debug information. */
const SOURCE_POSITION = /^\S*(?::\d+|\[[0-9a-f]+\])(?: \(discriminator \d+\))?( \(inlined\))?$/;
/** From -F +srccode. */
const SOURCE_TEXT = /^\|\d+/;
/** From --show-mmap-events and its like. */
const SIDE_BAND = "PERF_RECORD_";
/** A time, or an address padded as perf pads it. */
const SIGNATURE = /(?:^|\s)\d+\.\d{6,9}:(?:\s|$)|(?:^|\s)[0-9a-f]{4,16} [^\s;]+(?: \([/[].*\))?$/;
const BARE_FRAME = /^[0-9a-f]{4,16}\s+\S/;
/** Linux cuts a command's name to this length. */
const LONGEST_COMMAND = 15;
const INLINED = "inlined";
/** Callers beyond this many frames have been waiting too long to be part of the working set. */
const RECENT_FRAMES = 8;
/** Code that runs as a program starts. */
const START_OF_PROGRAM =
  /^(?:_dl_start|dl_main|_dl_relocate_object|do_lookup_x|load_elf_binary|bprm_execve)/;

const NO_OPENING: Opening = { thread: "", time: Number.NaN, period: 1, place: undefined };

export const perfScript: TextFormat = {
  kind: "text",
  name: "perf script",
  detect: (lines) =>
    lines.some((line) => hasBranches(line) || (SIGNATURE.test(line) && !/\s\d+$/.test(line))) ||
    lines.every((line) => BARE_FRAME.test(line) && !/\s\d+$/.test(line)),
  parser: (profile) => new PerfScriptParser(profile),
};

interface Frame {
  readonly address: string;
  readonly place: Place;
  inlined: boolean;
}

class PerfScriptParser implements LineParser {
  private readonly timeline = new Timeline();
  private opening = NO_OPENING;
  private frames: Frame[] = [];
  private branches: Branch[] = [];
  private sawSymbols = false;
  private sawBinaries = false;

  constructor(private readonly profile: ProfileBuilder) {}

  line(text: string, untrimmed: string, afterBlank: boolean): void {
    // With -F ip,sym nothing but a blank line parts one stack from the next.
    if (afterBlank && this.opening === NO_OPENING) this.finishSample();
    if (hasBranches(text)) this.branchLine(text);
    else if (!this.frameLine(text, untrimmed)) this.otherLine(text, untrimmed);
  }

  end(): void {
    const last = this.frames.at(-1);
    const place = last?.place ?? this.opening.place;
    if (this.sawBinaries && place?.binary === "" && !last?.inlined) {
      throw new Expected("the rest of the last sample");
    }
    this.finishSample();
    if (!this.sawSymbols) throw new Expected(WITH_SYMBOLS);
    this.timeline.writeTo(this.profile);
  }

  private branchLine(text: string): void {
    const { before, branches } = parseBranches(text);
    if (before !== "" || this.branches.length > 0) {
      this.finishSample();
      this.opening = parseOpening(before) ?? NO_OPENING;
    }
    this.branches = branches;
  }

  /** perf indents a frame with a tab, which an editor may have turned into spaces. */
  private frameLine(text: string, untrimmed: string): boolean {
    const hasTab = untrimmed[0] === "\t";
    const awaitsFrames = this.opening !== NO_OPENING && !this.opening.place;
    if (!hasTab && !(awaitsFrames && untrimmed[0] === " ")) return false;
    const match = FRAME.exec(text);
    // A command can be called `dd`, and is then followed by a number.
    if (!match || /\d/.test(text[match[0].length])) return false;
    const place = parsePlace(text.slice(match[0].length), match[1]);
    this.frames.push({ address: match[1], place, inlined: place.binary === INLINED });
    checkLimit(LIMITS.stackDepth, this.frames.length, this.profile.source);
    return true;
  }

  private otherLine(text: string, untrimmed: string): void {
    if (text.includes(SIDE_BAND) || SOURCE_TEXT.test(text)) return;
    const position = SOURCE_POSITION.exec(text);
    if (position) {
      if (position[1] && this.frames.length > 0) this.frames[this.frames.length - 1].inlined = true;
      return;
    }
    if (untrimmed[0] === "\t" && /^[0-9a-f]+$/.test(text)) throw new Expected(WITH_SYMBOLS);
    const isCommand = text.length <= LONGEST_COMMAND && untrimmed === `${text} `;
    const opening = parseOpening(text) ?? (isCommand ? { ...NO_OPENING } : undefined);
    if (!opening) {
      throw new Expected(`a sample or a frame of its stack, with ${WITH_SYMBOLS}`);
    }
    this.finishSample();
    this.opening = opening;
  }

  private finishSample(): void {
    const { thread, time, period } = this.opening;
    const places = this.stack();
    const stack = places.map((place) => this.idOf(place));
    this.profile.addStack(
      stack,
      1,
      period,
      places.map((place) => place.offset),
    );
    const branched = this.addBranches(stack.length === 0 ? period : 0);
    if (!Number.isNaN(time) && stack.length + branched.length > 0) {
      if (this.timeline.isYoung && places.some(({ name }) => START_OF_PROGRAM.test(name))) {
        this.timeline.noteProgramStart();
      }
      const outsideIn = stack.reverse();
      for (const id of outsideIn) this.timeline.addSeen(id);
      for (const id of branched) this.timeline.addSeen(id);
      this.timeline.addSample(thread, time, outsideIn.slice(-RECENT_FRAMES).concat(branched));
    }
    this.opening = NO_OPENING;
    this.frames = [];
    this.branches = [];
  }

  /** An inlined frame is part of the next at its address, and stands alone only if none follows. */
  private stack(): Place[] {
    const { frames, opening } = this;
    if (frames.length === 0) return opening.place ? [opening.place] : [];
    return frames
      .filter((frame, i) => !frame.inlined || frames[i + 1]?.address !== frame.address)
      .map(({ place, inlined }) => (inlined ? { ...place, binary: "" } : place));
  }

  /** Counts the calls among the branches, and returns the functions passed through, oldest first. */
  private addBranches(time: number): number[] {
    const passed: number[] = [];
    for (const { from, to } of this.branches.reverse()) {
      const [source, target] = [this.idOf(from), this.idOf(to)];
      passed.push(source, target);
      if (to.offset !== 0 || source === target) continue;
      this.profile.addCall(source, target, 1, from.offset);
      this.profile.addEntries(target, 1);
    }
    if (passed.length > 0) this.profile.addTime(passed[passed.length - 1], time);
    return passed;
  }

  private idOf({ name, binary }: Place): number {
    this.sawSymbols = true;
    this.sawBinaries ||= binary.startsWith("/");
    return this.profile.functionId(name, "", binary);
  }
}
