// The text of `perf script`, whose fields perf-script(1) lists. A sample is one line; or a line and
// then a stack, innermost first; and either may be followed by the last branches taken.
//
//   app 812 70.843607: 250000 cycles:  55f6b2a0c2cf parse+0xf (/bin/app)
//
//   app 812 70.843852: 250000 cycles:
//           12cf parse+0xf (/bin/app)
//           113c main+0x6c (/bin/app)
//    main+0x67(/bin/app)/parse+0x0(/bin/app)/P/-/-/0

import type { ProfileBuilder } from "../../builder";
import { Expected, type LineParser, type TextFormat } from "../../format";
import { checkLimit, LIMITS } from "../../limits";
import type { Line } from "../../line";
import { Memo } from "../../memo";
import { Timeline } from "../../timeline";
import { BRANCH_FLAGS, type Branch, BranchParser } from "./branches";
import { type Frame, inlinedFrame, type Place, parseFrame, WITH_SYMBOLS } from "./fields";
import { type Opening, OpeningParser } from "./opening";

const [TAB, SPACE, COLON, CLOSING] = Buffer.from("\t :)");
/** How the lines from -F +srccode, +insn and +insnlen start. */
const [SOURCE_TEXT, INSTRUCTION, LENGTH] = ["|", "insn: ", "ilen: "].map((s) => Buffer.from(s));
/** From -F +srcline: `app.c:12`, or `app[12cf]` without debug information. */
const SOURCE_POSITION = /^\S*(?::\d+|\[[0-9a-f]+\])(?: \(discriminator \d+\))?( \(inlined\))?$/;
/** What no other format has: a time, or the length of an instruction. */
const SIGNATURE = /(?:^|\s)(?:\d+\.\d{6,9}:(?:\s|$)|ilen: \d)/;
/** With few fields there is only an address and a name, and no count after them as others have. */
const BARE_SAMPLE = /(?:^|\s)[0-9a-f]{4,16} (?![\d.]+$)[^\s;]+(?: \([/[].*\))?$/;
const BARE_FRAME = /^[0-9a-f]{4,16}\s.*\D$/;
/** Linux cuts a command's name to this length. */
const LONGEST_COMMAND = 15;
/** Code that runs as a program starts. */
const START_OF_PROGRAM =
  /^(?:_dl_start|dl_main|_dl_relocate_object|do_lookup_x|load_elf_binary|bprm_execve)/;

const NO_OPENING: Opening = { thread: "", time: Number.NaN, period: 1, place: undefined };

export const perfScript: TextFormat = {
  kind: "text",
  name: "perf script",
  detect: (lines) =>
    lines.some(
      (line) => SIGNATURE.test(line) || BRANCH_FLAGS.test(line) || BARE_SAMPLE.test(line),
    ) || lines.every((line) => BARE_FRAME.test(line)),
  parser: (profile) => new PerfScriptParser(profile),
};

class PerfScriptParser implements LineParser {
  private readonly timeline = new Timeline();
  private readonly openings = new OpeningParser();
  private readonly knownFrames = new Memo(parseFrame);
  private readonly branchParser: BranchParser;
  private opening = NO_OPENING;
  private frames: Frame[] = [];
  private branches: Branch[] = [];
  private sawSymbols = false;
  private sawBinaries = false;

  constructor(private readonly profile: ProfileBuilder) {
    this.branchParser = new BranchParser(profile.source);
  }

  line(line: Line, afterBlank: boolean): void {
    // With -F ip,sym nothing but a blank line parts one stack from the next.
    if (afterBlank && this.opening === NO_OPENING) this.finishSample();
    if (line.startsWith(SOURCE_TEXT) || line.startsWith(INSTRUCTION) || line.startsWith(LENGTH))
      return;
    if (!this.branchLine(line) && !this.frameLine(line)) this.otherLine(line);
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

  private branchLine(line: Line): boolean {
    // Most lines end in a binary or an event, as no list of branches does.
    const last = line.bytes[line.end - 1];
    const parsed = last === CLOSING || last === COLON ? undefined : this.branchParser.parse(line);
    if (!parsed) return false;
    if (parsed.before > line.start || this.branches.length > 0) {
      this.finishSample();
      this.opening = this.openings.parse(line, parsed.before) ?? NO_OPENING;
    }
    this.branches = parsed.branches;
    return true;
  }

  /** perf indents a frame with a tab, which an editor may have turned into spaces. */
  private frameLine(line: Line): boolean {
    const indent = line.bytes[line.rawStart];
    const awaitsFrames = this.opening !== NO_OPENING && !this.opening.place;
    if (indent !== TAB && !(awaitsFrames && indent === SPACE)) return false;
    const frame = this.knownFrames.get(line, line.start, line.end);
    if (frame) checkLimit(LIMITS.stackDepth, this.frames.push(frame), this.profile.source);
    else if (indent === TAB && /^[0-9a-f]+$/.test(line.text())) throw new Expected(WITH_SYMBOLS);
    return frame !== undefined;
  }

  private otherLine(line: Line): void {
    const opening = this.openings.parse(line, line.end);
    if (!opening?.place && Number.isNaN(opening?.time ?? Number.NaN) && this.sourcePosition(line))
      return;
    // With -F comm,ip,sym a stack opens with the command alone, and one space.
    const isCommand =
      line.start === line.rawStart &&
      line.rawEnd === line.end + 1 &&
      line.end - line.start <= LONGEST_COMMAND;
    if (!opening && !isCommand) {
      throw new Expected(`a sample or a frame of its stack, with ${WITH_SYMBOLS}`);
    }
    this.finishSample();
    this.opening = opening ?? { ...NO_OPENING };
  }

  private sourcePosition(line: Line): boolean {
    const position = SOURCE_POSITION.exec(line.text());
    const frame = position?.[1] ? this.frames.pop() : undefined;
    if (frame) this.frames.push(inlinedFrame(frame));
    return position !== null;
  }

  private finishSample(): void {
    const { frames, opening, timeline } = this;
    const stack: number[] = [];
    const offsets: number[] = [];
    const enter = (place: Place): void => {
      if (timeline.isYoung && START_OF_PROGRAM.test(place.name)) timeline.noteProgramStart();
      stack.push(this.idOf(place));
      offsets.push(place.offset);
    };
    if (frames.length === 0 && opening.place) enter(opening.place);
    for (let i = 0; i < frames.length; i++) {
      // An inlined frame is part of the next at its address, and stands alone only if none follows.
      if (!frames[i].inlined || frames[i + 1]?.address !== frames[i].address)
        enter(frames[i].place);
    }
    this.profile.addStack(stack, 1, opening.period, offsets);
    const branched = this.addBranches(stack.length === 0 ? opening.period : 0);
    if (!Number.isNaN(opening.time))
      timeline.addSample(opening.thread, opening.time, stack, branched);
    this.opening = NO_OPENING;
    if (frames.length > 0) this.frames = [];
    if (branched.length > 0) this.branches = [];
  }

  /** Counts the calls among the branches, and returns the functions passed through, oldest first. */
  private addBranches(time: number): number[] {
    const passed: number[] = [];
    for (const { from, to } of this.branches.reverse()) {
      const source = this.idOf(from);
      const target = this.idOf(to);
      passed.push(source, target);
      if (to.offset !== 0 || source === target) continue;
      this.profile.addCall(source, target, 1, from.offset);
      this.profile.addEntries(target, 1);
    }
    if (passed.length > 0) this.profile.addTime(passed[passed.length - 1], time);
    return passed;
  }

  private idOf(place: Place): number {
    if (place.id < 0) {
      this.sawSymbols = true;
      this.sawBinaries ||= place.binary.startsWith("/");
      place.id = this.profile.functionId(place.name, "", place.binary);
    }
    return place.id;
  }
}
