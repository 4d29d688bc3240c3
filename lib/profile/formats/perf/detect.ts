import { isFoldedStack } from "../folded";
import { isExtraLine } from "./extras";
import { BRANCH_FLAGS, TIME } from "./fields";

/** What no other format has, besides a time and a branch's flags. */
const SIGNATURE = /(?:^|\s)(?:ilen: \d|ABI:\d|PERF_RECORD_[A-Z])/;
/** With few fields there is only an address and a name, and no count after them as others have. */
const BARE_SAMPLE = /(?:^|\s)[0-9a-f]{4,16}\s(?![\d.]+$)[^\s;]+(?:\s\([/[].*\))?$/;
const BARE_FRAME = /^[0-9a-f]{1,16}\s(?!.*\s[\d.]+$)(?![\d.]+$)/;
const WITH_BINARY = /\s\([/[].*\)(?:\s|$)/;

function isSure(line: string): boolean {
  return (
    [TIME, SIGNATURE, BRANCH_FLAGS, BARE_SAMPLE].some((pattern) => pattern.test(line)) ||
    (BARE_FRAME.test(line) && WITH_BINARY.test(line))
  );
}

export function detectPerfScript(lines: readonly string[]): number {
  const possible = lines.filter((line) => !isFoldedStack(line));
  const frames = possible.filter((line) => BARE_FRAME.test(line) && /^\w{4}/.test(line));
  if (!possible.some(isSure) && 2 * frames.length < lines.length) return 0;
  return possible.filter(
    (line) => isSure(line) || BARE_FRAME.test(line) || line.endsWith(":") || isExtraLine(line),
  ).length;
}
