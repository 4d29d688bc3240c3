// The text of `perf script`, whose fields perf-script(1) lists. A sample is one line; or a line and
// then a stack, innermost first; and either may be followed by the last branches taken.
//
//   app 812 70.843607: 250000 cycles:  55f6b2a0c2cf parse+0xf (/bin/app)
//
//   app 812 70.843852: 250000 cycles:
//           12cf parse+0xf (/bin/app)
//           113c main+0x6c (/bin/app)
//   main+0x67(/bin/app)/parse+0x0(/bin/app)/P/-/-/0
//
// Pasting changes the indentation or drops it, so a line is told by its shape and by what came before.

import type { ProfileBuilder } from "../../builder";
import { Expected, type LineParser, type ReadOptions, type TextFormat } from "../../format";
import { checkLimit, LIMITS } from "../../limits";
import type { Line } from "../../line";
import { Memo } from "../../memo";
import type { OddLines } from "../../odd-lines";
import { type Branch, BranchParser, WITH_BRANCH_SYMBOLS } from "./branches";
import { detectPerfScript } from "./detect";
import { isExtraLine, LISTING, SOURCE_POSITION, withoutTrailingFields } from "./extras";
import { asInlined, lostFrame, type Place, parseFrame, WITH_SYMBOLS } from "./fields";
import { OpeningParser, type SampleHeader } from "./sample-header";
import { Samples } from "./samples";
import { withPlainSpaces } from "./spaces";
import { StrippedSymbols } from "./symbols";

const [TAB, COLON, CLOSING, BAR] = Buffer.from("\t:)|");
/** Where an address ends in a sample that has no other field before it. In a stack it is further on. */
const BARE_SAMPLE_COLUMN = 17;
/** Far more frames than perf keeps of a stack. */
const DEEPEST_BARE_STACK = 2048;
/** A process, a thread or a period, which may be all that opens a stack. */
const NUMBERS = /^[-\d\s/]+$/;
const SAMPLE_OR_FRAME = "a sample or a frame of its stack";

const NO_OPENING: SampleHeader = { thread: "", time: Number.NaN, period: 1, tail: "other" };

/** `buildIds` has those of the binaries, by path, where perf.data tells them. */
export function perfScriptWith(buildIds: ReadonlyMap<string, string>): TextFormat {
  return {
    kind: "text",
    name: "perf script",
    detect: detectPerfScript,
    parser: (profile, odd, options) => new PerfScriptParser(profile, odd, options, buildIds),
  };
}

export const perfScript: TextFormat = perfScriptWith(new Map());

class PerfScriptParser implements LineParser {
  private readonly headers = new OpeningParser();
  private readonly knownFrames = new Memo(parseFrame);
  private readonly branchParser: BranchParser;
  private readonly symbols: StrippedSymbols;
  private readonly samples: Samples;

  // The sample so far. With -F ip,sym it has no header, and only a blank line parts it from the next.
  private header = NO_OPENING;
  private frames: Place[] = [];
  private branches: (Branch | undefined)[] = [];
  /** A line that is its header if frames follow, as a command alone is, and is odd if none do. */
  private doubtful: Line | undefined;
  /** Its first frame, while it has no header. */
  private headless: Line | undefined;
  /** Whether a blank line came before its first frame, as where pasting has doubled the line ends. */
  private isSpaced = false;
  /** Whether the rest of it is a listing of instructions. */
  private isListing = false;

  /** Whether lines with nothing before their address have shown themselves to be stacks, or samples. */
  private bareLines: "stacks" | "samples" | undefined;
  private hasBinaries = false;
  /** The last frame or sample, if it lacks the binary that others have. */
  private unfinished: Line | undefined;

  constructor(
    private readonly profile: ProfileBuilder,
    private readonly odd: OddLines,
    options: ReadOptions,
    buildIds: ReadonlyMap<string, string>,
  ) {
    this.branchParser = new BranchParser(profile.source, odd);
    this.symbols = new StrippedSymbols(profile, options, new Map(buildIds));
    this.samples = new Samples(profile, this.symbols);
  }

  line(written: Line, afterBlank: boolean): void {
    const isTabbed = written.bytes[written.rawStart] === TAB;
    // Most lines are frames that have been seen before, and those are not searched for odd spaces.
    if (isTabbed && !this.isListing && this.frameLine(written, afterBlank, true)) return;
    const line = withPlainSpaces(written);
    if (line.bytes[line.start] === BAR || this.branchLine(line)) return;
    const timed = this.headers.timed(line, line.end);
    if (timed) this.open(timed, line);
    else if (this.isListing) return;
    else if (
      isTabbed ||
      !this.takesFrames(afterBlank) ||
      !this.frameLine(line, afterBlank, false)
    ) {
      this.otherLine(line, afterBlank);
    }
  }

  end(): void {
    if (this.unfinished) {
      this.odd.note(this.unfinished, "the rest of the last sample");
      if (this.frames.pop() === undefined) this.header = NO_OPENING;
    }
    this.finishSample();
    if (!this.samples.hasSymbols) {
      throw new Expected(this.branchParser.sawAddresses ? WITH_BRANCH_SYMBOLS : WITH_SYMBOLS);
    }
    if (this.branchParser.sawAddresses && !this.branchParser.sawNames) {
      const { source, warnings } = this.profile;
      warnings.push(`${source}: left out its branches; expected ${WITH_BRANCH_SYMBOLS}`);
    }
    this.samples.finish();
  }

  /** Whether a line that has the shape of a frame is one, though it lacks perf's tab. */
  private takesFrames(afterBlank: boolean): boolean {
    const { tail, time } = this.header;
    if (this.header === NO_OPENING) return this.bareLines !== "samples";
    if (!Number.isNaN(time)) return true;
    const hasEnded = afterBlank && this.frames.length > 0 && !this.isSpaced;
    return typeof tail !== "object" && !hasEnded;
  }

  private frameLine(line: Line, afterBlank: boolean, isTabbed: boolean): boolean {
    const frame = this.knownFrames.get(line, line.start, line.end);
    // A number alone may be a thread, a period or a physical address, and hexadecimal letters a command.
    if (!frame || (!isTabbed && frame.address.length === line.end - line.start)) return false;
    if (frame.address.length === 16 && frame.address[0] === "0" && LISTING.test(line.text()))
      return false;
    if (!isTabbed && this.header === NO_OPENING && !this.mayBeBareFrame(line, frame)) return false;
    const isBare = this.header === NO_OPENING;
    if (isBare && (isTabbed || (afterBlank && this.frames.length > 0))) this.bareLines = "stacks";
    if (afterBlank && this.frames.length > 0 && (isBare || !this.isSpaced)) {
      // Its header is lost, as when the command starts with `#`.
      const { period } = this.header;
      this.finishSample();
      if (!isBare) this.header = { ...NO_OPENING, period };
    }
    if (this.frames.length === 0) {
      this.isSpaced = afterBlank;
      if (isBare && this.samples.count === 0) this.headless = line.copy();
    }
    this.notePlace(frame, line);
    checkLimit(LIMITS.stackDepth, this.frames.push(frame), this.profile.source);
    return true;
  }

  /** With -F ip,sym and no stacks, every line is a sample, and no blank line ever comes. */
  private mayBeBareFrame(line: Line, { address }: Place): boolean {
    const isSample =
      line.start - line.rawStart + address.length === BARE_SAMPLE_COLUMN ||
      this.frames.length >= DEEPEST_BARE_STACK;
    if (isSample) this.bareLines ??= "samples";
    // Other fields, such as a thread's number, can come before a sample's address.
    const { tail } = this.headers.untimed(line, line.end);
    return (
      this.bareLines !== "samples" &&
      (typeof tail === "object" ? tail.address === address : tail === "other")
    );
  }

  private notePlace({ hasSymbol, binary, isInlined }: Place, line: Line): void {
    if (!hasSymbol) this.odd.note(line, WITH_SYMBOLS);
    this.hasBinaries ||= binary[0] === "/";
    this.unfinished = this.hasBinaries && binary === "" && !isInlined ? line.copy() : undefined;
  }

  private branchLine(line: Line): boolean {
    // Most lines end in a binary or an event, as no list of branches does.
    const last = line.bytes[line.end - 1];
    const parsed = last === CLOSING || last === COLON ? undefined : this.branchParser.parse(line);
    if (!parsed) return false;
    const { before, branches } = parsed;
    const { headers } = this;
    const header = headers.timed(line, before) ?? headers.untimed(line, before);
    // After a stack, only registers come before the branches on their line.
    const isOwnSample = header.tail !== "other" || !Number.isNaN(header.time);
    if (isOwnSample || this.branches.length > 0) this.open(header, line);
    this.branches = branches;
    return true;
  }

  private otherLine(line: Line, afterBlank: boolean): void {
    const text = line.text();
    const isTimed = !Number.isNaN(this.header.time);
    if (isTimed && line.bytes[line.rawStart] === TAB && LISTING.test(text)) {
      this.isListing = true;
      return;
    }
    const header = this.headers.untimed(line, line.end);
    const endsBareStack = afterBlank && this.header === NO_OPENING && this.frames.length > 0;
    if (endsBareStack && header.tail === "record") this.bareLines = "stacks";
    const isInStack = this.frames.length > 0 && !(afterBlank && !this.isSpaced);
    const isPlaced = isInStack || typeof this.header.tail === "object";
    const position =
      isPlaced &&
      typeof header.tail !== "object" &&
      SOURCE_POSITION.exec(withoutTrailingFields(text));
    if (position) {
      const frame = position[1] ? this.frames.pop() : undefined;
      if (frame) this.frames.push(asInlined(frame));
      if (frame) this.unfinished = undefined;
    } else if (header.tail !== "other" && !isTimed) this.open(header, line);
    else if (NUMBERS.test(text) && !isTimed) this.open(header, line);
    else if (isExtraLine(text) && (isTimed || !/^[0-9a-f]+$/.test(text))) return;
    else if (!afterBlank && (isInStack || this.header.tail === "event")) {
      this.odd.note(line, SAMPLE_OR_FRAME);
      checkLimit(LIMITS.stackDepth, this.frames.push(lostFrame()), this.profile.source);
    } else {
      this.open({ ...header, tail: "other" }, line);
      this.doubtful = line.copy();
    }
  }

  private open(header: SampleHeader, line: Line): void {
    if (this.headless && (header.tail === "event" || !Number.isNaN(header.time))) {
      // The text starts in the middle of a stack, whose innermost frames may be gone.
      for (const _ of this.frames.splice(0)) this.odd.note(this.headless, "the start of a sample");
    }
    this.finishSample();
    if (header.tail === "record") this.symbols.addRecord(line.text());
    else this.header = header;
    if (typeof header.tail === "object") this.notePlace(header.tail, line);
  }

  private finishSample(): void {
    const { header, frames, branches, samples } = this;
    if (this.doubtful && frames.length === 0) this.odd.note(this.doubtful, SAMPLE_OR_FRAME);
    if (header === NO_OPENING && this.bareLines !== "stacks" && frames.length > 0) {
      for (const tail of frames) samples.add({ ...header, tail }, [], []);
    } else samples.add(header, frames, branches);
    this.header = NO_OPENING;
    this.doubtful = this.headless = this.unfinished = undefined;
    this.isListing = false;
    if (frames.length > 0) this.frames = [];
    if (branches.length > 0) this.branches = [];
  }
}
