// Folded stacks, the input of flame graphs, as FlameGraph's README describes them. Nearly every
// profiler can be made to write them: a stack from the outside in, then how often it was sampled.
//
//   main;parse;read;vfs_read_[k] 12

import type { ProfileBuilder } from "../builder";
import { Expected, isPltStub, KERNEL, PLT, type TextFormat, UNKNOWN } from "../format";
import { checkLimit, LIMITS } from "../limits";
import { detached } from "../text";
import { isCall } from "./call-list";

const WEIGHT = /^\d{1,20}(?:\.\d+)?$/;
/** FlameGraph's `_[i]`, and the mark of gperftools. */
const INLINED = /(?:_\[i\]|\[inline\])$/;
/** Kernel code, kernel code that woke the thread, and code from a JIT compiler. */
const ANNOTATED = /_\[([kwj])\]$/;
/** `f+0x1c` from perf and DTrace; `f<0000000000401136>` from gperftools. */
const POSITION = /(?:\+0x[0-9a-f]{1,16}|<[0-9a-f]{16}>)$/;
const SKIPPED = -1;

/** Where the last field of a line starts. */
function lastField(line: string): number {
  let at = line.length;
  while (at > 0 && line[at - 1] !== " " && line[at - 1] !== "\t") at--;
  return at;
}

function endsInWeight(line: string): boolean {
  const at = lastField(line);
  return at > 0 && WEIGHT.test(line.slice(at));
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
  // Without a semicolon, `a b 1` is a call and not a function with a space in its name.
  detect: (lines) =>
    lines.some((line) => line.includes(";") && endsInWeight(line)) ||
    (lines.every(endsInWeight) && lines.filter(isCall).length * 2 < lines.length),
  parser(profile) {
    const ids = new Map<string, number>();
    let characters = 0;
    const idOf = (frame: string): number => {
      let id = ids.get(frame);
      if (id === undefined) {
        id = frameId(profile, frame.trim());
        ids.set(detached(frame), id);
        characters += frame.length;
        checkLimit(LIMITS.addresses, ids.size, profile.source);
        checkLimit(LIMITS.nameText, characters, profile.source);
      }
      return id;
    };
    return {
      line(text) {
        if (!endsInWeight(text)) throw new Expected("'outer;inner count'");
        const at = lastField(text);
        const frames = text.slice(0, at).trimEnd();
        if (endsInWeight(frames)) throw new Expected("one count after the stack");
        const stack: number[] = [];
        for (let start = 0; start <= frames.length; ) {
          const semicolon = frames.indexOf(";", start);
          const end = semicolon < 0 ? frames.length : semicolon;
          const id = idOf(frames.slice(start, end));
          if (id !== SKIPPED) checkLimit(LIMITS.stackDepth, stack.push(id), profile.source);
          start = end + 1;
        }
        if (stack.length === 0) stack.push(idOf(UNKNOWN));
        const weight = Number(text.slice(at));
        profile.addStack(stack.reverse(), weight, weight);
      },
    };
  },
};
