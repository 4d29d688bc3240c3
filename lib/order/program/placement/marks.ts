// Finds the symbols that mark a range of code, which the program may test addresses against, hash,
// copy or lock. Nothing in an object says that two symbols belong together, so it goes by these signs:
//
//     lib_text_start: ... lib_text_end:       labels whose names differ in one telling word
//     void lib_first(void) {} ... lib_last    such functions, if they do nothing but give their address
//     alpha: ... omega:                       labels of any name that have no code to label

import { groupBy } from "../../../support/collections";
import { type Boundary, boundaryOf } from "../boundary-names";
import type { Mark } from "../code";
import type { Program } from "../program";
import { addressTaken } from "./references";

/** `return 0x1a2b3c4d;` without optimisation, and with a branch target's marker. */
const LONGEST_EMPTY_FUNCTION = 16;
const ABOUT_CODE = /\b(text|code)\b/;
/** Linkers define these themselves, around all the code. */
const LINKERS_OWN = /^(_{0,2}etext|__executable_start|_start|_end)$/;

/** An end that is missing may be anywhere in that direction. */
export interface MarkedRange {
  readonly begin?: Mark;
  readonly end?: Mark;
  /** False if the two only may belong together. */
  readonly isPair: boolean;
}

type Pair = { readonly begin: Mark; readonly end: Mark; readonly subject: string };

function pairByName(marks: readonly Mark[]): Pair[] {
  const named = marks.flatMap((mark): (Boundary & { mark: Mark })[] => {
    const boundary = boundaryOf(mark.name);
    return boundary?.subject ? [{ ...boundary, mark }] : [];
  });
  return [...groupBy(named, ({ subject }) => subject)].flatMap(([subject, boundaries]) => {
    const ends = boundaries.filter(({ isBegin }) => !isBegin).map(({ mark }) => mark);
    const endsByObject = groupBy(ends, ({ section }) => section.object);
    const globalEnds = ends.filter(({ isLocal }) => !isLocal);
    return boundaries.flatMap(({ isBegin, mark: begin }) => {
      const partners = endsByObject.get(begin.section.object) ?? (begin.isLocal ? [] : globalEnds);
      return isBegin ? partners.map((end) => ({ begin, end, subject })) : [];
    });
  });
}

/** `tx_begin` and `tx_end` are most often just two functions. */
function withoutOrdinaryFunctions(program: Program, pairs: readonly Pair[]): Pair[] {
  const stubsOf = ({ begin, end, subject }: Pair): Mark[] =>
    ABOUT_CODE.test(subject) ? [] : [begin, end].filter(({ kind }) => kind === "stub");
  const plausible = pairs.filter(
    (pair) =>
      pair.begin.section.object !== pair.end.section.object ||
      stubsOf(pair).every(({ size }) => size <= LONGEST_EMPTY_FUNCTION),
  );
  const used = usedAmong(program, plausible.flatMap(stubsOf));
  return plausible.filter((pair) => stubsOf(pair).every((mark) => used.has(mark)));
}

/** A finished binary no longer tells, so there each may be used. */
function usedAmong(program: Program, marks: readonly Mark[]): Set<Mark> {
  if (marks.length === 0 || !marks[0].section.object.source) return new Set(marks);
  return addressTaken(program, marks);
}

/** `f_end` after the function `f` pairs with that. */
function functionBefore(program: Program, end: Mark): Mark | undefined {
  const name = end.name.replace(/[_.$]*(end|stop|last)_*$/i, "");
  const all = name === end.name ? [] : program.definitionsOf(name);
  const found = all.find(({ section }) => section.object === end.section.object) ?? all[0];
  return found && { ...end, name, section: found.section, kind: "label" };
}

/** `precedes` compares by the order of the link. */
export function findRanges(
  program: Program,
  marks: readonly Mark[],
  precedes: (a: Mark, b: Mark) => number,
): MarkedRange[] {
  const pairs = pairByName(marks);
  const ranges: MarkedRange[] = withoutOrdinaryFunctions(program, pairs).map(({ begin, end }) =>
    precedes(begin, end) <= 0
      ? { begin, end, isPair: true }
      : { begin: end, end: begin, isPair: false },
  );
  const paired = new Set(pairs.flatMap(({ begin, end }) => [begin, end]));
  const single: Mark[] = [];
  for (const mark of marks) {
    if (mark.kind !== "bare" || paired.has(mark) || LINKERS_OWN.test(mark.name)) continue;
    const begin = functionBefore(program, mark);
    if (begin) ranges.push({ begin, end: mark, isPair: false });
    // A local label after some code is about that code.
    else if (!mark.isLocal || (mark.section.size === 0 && mark.symbol > 0)) single.push(mark);
  }
  const loose = [...usedAmong(program, single)].sort(precedes);
  const boundary = loose.length === 1 ? boundaryOf(loose[0].name) : undefined;
  if (loose.length > 1) ranges.push({ begin: loose[0], end: loose.at(-1), isPair: false });
  else if (boundary) ranges.push({ [boundary.isBegin ? "begin" : "end"]: loose[0], isPair: false });
  return ranges;
}
