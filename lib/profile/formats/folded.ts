// Folded stacks, the input of flame graphs, as FlameGraph's README describes them. Nearly every
// profiler can be made to write them: a stack from the outside in, then how often it was sampled.
//
//   main;parse;read;vfs_read_[k] 12

import type { ProfileBuilder } from "../builder";
import { checkedName, Expected, isPltStub, KERNEL, PLT, type TextFormat, UNKNOWN } from "../format";
import { checkLimit, LIMITS } from "../limits";
import { isDigit, type Line } from "../line";
import { Memo } from "../memo";
import { isCall } from "./call-list";

const WEIGHT = /^\d{1,20}(?:\.\d+)?$/;
/** FlameGraph's `_[i]`, and the mark of gperftools. */
const INLINED = /(?:_\[i\]|\[inline\])$/;
/** Kernel code, kernel code that woke the thread, and code from a JIT compiler. */
const ANNOTATED = /_\[([kwj])\]$/;
/** `f+0x1c` from perf and DTrace; `f<0000000000401136>` from gperftools. */
const POSITION = /(?:\+0x[0-9a-f]{1,16}|<[0-9a-f]{16}>)$/;
const SKIPPED = -1;

const [SEMICOLON] = Buffer.from(";");

function endsInWeight(line: string): boolean {
  return /\s\d{1,20}(?:\.\d+)?$/.test(line);
}

/** Whether a line is a stack of several frames, with its count. */
export function isFoldedStack(line: string): boolean {
  return line.includes(";") && endsInWeight(line);
}

/** -1 if the field is no number, or the line's first. */
function weightOf(line: Line, from: number, to: number): number {
  if (from === line.start) return -1;
  const whole = line.count(from, to);
  if (whole >= 0 || line.skipDigits(from) === from) return whole;
  return WEIGHT.test(line.text(from, to)) ? Number(line.text(from, to)) : -1;
}

function frameId(profile: ProfileBuilder, frame: string): number {
  if (INLINED.test(frame)) return SKIPPED;
  const annotation = ANNOTATED.exec(frame);
  const name = frame.slice(0, annotation?.index).replace(POSITION, "") || UNKNOWN;
  if (annotation) return profile.functionId(name, "", annotation[1] === "j" ? "[jit]" : KERNEL);
  // `[libc.so.6]` is code without a name in that binary.
  if (name.startsWith("[") && name.endsWith("]")) return profile.functionId(name, "", name);
  if (isPltStub(name)) return profile.functionId(name, "", PLT);
  // DTrace writes binary`function.
  const tick = name.indexOf("`");
  return profile.functionId(name.slice(tick + 1), "", name.slice(0, Math.max(tick, 0)));
}

export const folded: TextFormat = {
  kind: "text",
  name: "folded stacks",
  detect(lines) {
    const counted = lines.filter(endsInWeight);
    // Without a semicolon, `a b 1` is a call and not a function with a space in its name.
    const isFlat =
      counted.length === lines.length && lines.filter(isCall).length * 2 < lines.length;
    return isFlat || counted.some(isFoldedStack) ? counted.length : 0;
  },
  parser(profile) {
    const ids = new Memo((frame) => frameId(profile, checkedName(frame.trim(), true)));
    return {
      line(line) {
        const weightStart = line.fieldStart(line.end);
        const weight = weightOf(line, weightStart, line.end);
        if (weight < 0) throw new Expected("'outer;inner count'");
        const stackEnd = line.skipSpacesBack(weightStart);
        const stack: number[] = [];
        for (let start = line.start; start <= stackEnd; ) {
          const end = line.find(SEMICOLON, start, stackEnd);
          const id = ids.get(line, start, end);
          if (id !== SKIPPED) checkLimit(LIMITS.stackDepth, stack.push(id), profile.source);
          start = end + 1;
        }
        if (
          isDigit(line.bytes[stackEnd - 1]) &&
          weightOf(line, line.fieldStart(stackEnd), stackEnd) >= 0
        ) {
          throw new Expected("one count after the stack");
        }
        if (stack.length === 0) stack.push(frameId(profile, UNKNOWN));
        profile.addStack(stack.reverse(), weight, weight);
      },
    };
  },
};
