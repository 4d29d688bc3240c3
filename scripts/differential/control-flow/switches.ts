// Switches that compilers turn into jump tables, trees of comparisons, and mixtures of the two.

import { MARKS, type Piece, type Writer } from "./writer";

const DEEPEST = 2;

function caseBody(w: Writer, depth: number, isInLoop: boolean): string {
  const isNested = depth < DEEPEST && w.oneIn(10);
  const cold = w.oneIn(6) ? "x = rare(x);" : "";
  const body = isNested ? switchOf(w, depth + 1, isInLoop) : w.statements();
  const ends = ["break;", "break;", "break;", "", "return x;", ...(isInLoop ? ["continue;"] : [])];
  return `{ ${cold} ${body} ${w.pick(ends)} }`;
}

function switchOf(w: Writer, depth: number, isInLoop: boolean): string {
  const count = w.between(5, depth === 0 ? 12 : 6);
  const first = w.pick([0, 0, w.constant()]);
  const index = w.below(count);
  const stride = w.constant();
  const half = count >> 1;
  const [selector, caseValue] = w.pick<[string, (at: number) => number]>([
    [index, (at) => at],
    [index, (at) => at],
    [`${index} * ${stride}`, (at) => at * stride],
    [`${index} + (${index} >= ${half}) * ${stride}`, (at) => (at >= half ? at + stride : at)],
  ]);
  const isComplete = w.oneIn(2);
  const cases = Array.from({ length: count }, (_, at) => first + caseValue(at))
    .filter(() => isComplete || !w.oneIn(8))
    .map((value) => `case ${value}: ${caseBody(w, depth, isInLoop)}`);
  const otherwise = isComplete
    ? w.pick(["__builtin_unreachable();", "__builtin_unreachable();", "finish(1);"])
    : w.pick(["break;", "x = rare(x);", w.statements()]);
  return `switch (${selector} + ${first} + zero) {
    ${cases.join("\n    ")}
    ${isComplete ? "break;" : ""}
    default: ${otherwise}
  }`;
}

export function switches(w: Writer): Piece {
  const name = w.name(MARKS.switches);
  const parts = w.several(1, 2, () =>
    w.oneIn(2)
      ? `for (U turn = zero; turn < ${w.between(2, 12)}; turn++) { ${switchOf(w, 0, true)} }`
      : switchOf(w, 0, false),
  );
  return {
    code: `${w.apart()} U ${name}(U x) {\n  ${parts.join("\n  ")}\n  return x;\n}`,
    call: `${name}(x)`,
  };
}
