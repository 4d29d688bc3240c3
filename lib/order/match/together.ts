// Whether the profiled code is together: some stretch of the binary holds nearly all of it, and little
// else. Nearly, since an ordering file cannot move code that has no section of its own.

import { sum } from "../../support/collections";
import { nameOf, type Section } from "../program/code";
import { addressOf, type LinkedProgram } from "../program/linked";
import type { Program } from "../program/program";
import type { Stretch } from "../program/stretches";
import type { Match } from "./coverage";
import { guessCalls, isFlat } from "./guessed-calls";

/** The part of the profiled bytes that the stretch must hold. */
const MOST_OF_IT = 0.95;
/** The most of the stretch that may be other functions. */
const LITTLE_ELSE = 0.1;
/** The C runtime's start-up code, which in a small program would decide the matter. */
const RUNTIME =
  /^(_start|frame_dummy|(de)?register_tm_clones|__do_global_dtors_aux|_dl_relocate_static_pie)$/;

export interface Togetherness {
  readonly together: boolean;
  /** The functions in that stretch which never ran. */
  readonly strangers: number;
  /** That stretch, with the profiled code that adjoins it; none if the code is scattered. */
  readonly stretches: readonly Stretch[];
}

function sectionsIn({ definitions }: Match): Set<Section> {
  return new Set(definitions.flat().map(({ section }) => section));
}

/** The code that a link orders for this profile, although no sample hit it. */
export function guessedSections(program: Program, match: Match): Set<Section> {
  return isFlat(match.profile) ? sectionsIn(guessCalls(program, match)) : new Set();
}

export function judgeTogetherness(
  { program, functions }: LinkedProgram,
  match: Match,
): Togetherness {
  const profiled = sectionsIn(match);
  const guessed = guessedSections(program, match);
  const judged = functions.filter(
    (each) =>
      !RUNTIME.test(each.lastFunction ? nameOf(each.lastFunction) : "") &&
      (profiled.has(each) || !guessed.has(each)),
  );
  const sizeOf = (each: Section): number => Math.max(each.size, 1);
  const hotSize = (each: Section): number => (profiled.has(each) ? sizeOf(each) : 0);
  const needed = MOST_OF_IT * sum(judged.map(hotSize));

  let best = { start: 0, end: 0, bytes: Number.POSITIVE_INFINITY, hot: 0 };
  for (let start = 0, end = 0, bytes = 0, hot = 0; start < judged.length && needed > 0; start++) {
    for (; hot < needed && end < judged.length; end++) {
      bytes += sizeOf(judged[end]);
      hot += hotSize(judged[end]);
    }
    if (hot >= needed && bytes - hot < best.bytes - best.hot) best = { start, end, bytes, hot };
    bytes -= sizeOf(judged[start]);
    hot -= hotSize(judged[start]);
  }
  const together = best.hot >= (1 - LITTLE_ELSE) * best.bytes;
  return {
    together,
    strangers: judged.slice(best.start, best.end).filter((each) => !profiled.has(each)).length,
    stretches: together ? [widen(judged, profiled, best.start, best.end)] : [],
  };
}

/** From just after the stranger before `start` up to the stranger after `end`. */
function widen(all: Section[], profiled: Set<Section>, start: number, end: number): Stretch {
  const before = all.slice(0, start).findLast((each) => !profiled.has(each));
  const after = all.slice(end).find((each) => !profiled.has(each));
  return {
    start: before ? addressOf(before) + 1 : 0,
    end: after ? addressOf(after) : Number.POSITIVE_INFINITY,
  };
}
