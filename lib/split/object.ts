// Splits the functions of one object: bytes in, bytes out.
//
// A function that ran gets a *hot copy*, with only the blocks that ran, and its symbols move there. The
// original stays whole among the cold code, and a jump to a block that never ran goes into it. Both have
// the same frame at every instruction, so any profile gives a correct program.

import { Editor } from "../object/rewrite/editor";
import { type Extent, ObjectFile } from "../object/rewrite/object";
import { writeObject } from "../object/rewrite/write";
import { extTsp } from "../order/layout/blocks/ext-tsp";
import type { BlockLayout } from "../order/layout/blocks/graph";
import type { Blocks } from "../profile/profile";
import { sum } from "../support/collections";
import { ObjectIndex } from "./analyse/object-index";
import { survey } from "./analyse/survey";
import { type PlannedCopy, planCopy, redirect, writeCopy } from "./function";
import { attempt, orRefuse, type Reason, Refusal } from "./refusal";
import { verifyObject } from "./verify/object";
import { describeCopies } from "./write/debug/unit";

export interface SplitOutcome {
  /** `needless`: all of it ran, in the order in which it stands. */
  readonly kind: "split" | "needless" | Reason;
  /** For a failure of our own: what went wrong. */
  readonly finding?: string;
}

export interface SplitObject {
  /** Undefined if nothing was split. */
  readonly bytes: Buffer | undefined;
  /** One for each function that was wanted, in the same order. */
  readonly outcomes: readonly SplitOutcome[];
  /** The sizes of the functions that were split, and of their copies. */
  readonly originalBytes: number;
  readonly copyBytes: number;
}

/** A function to split, with what its profile says. */
export interface WantedFunction extends Extent {
  readonly profile: Blocks;
}

type Wanted = ReadonlyMap<number, Blocks>;

function outcomeOf({ reason, finding }: Refusal): SplitOutcome {
  return { kind: reason, finding };
}

function planAll(
  object: ObjectFile,
  wanted: Wanted,
  layOut: BlockLayout,
  outcomes: Map<number, SplitOutcome>,
): PlannedCopy[] {
  const surroundings = survey(object, [...wanted.keys()]);
  const index = new ObjectIndex(object);
  return [...surroundings].flatMap(([section, found]) => {
    const candidate = {
      ...found,
      section,
      profile: wanted.get(section) as Blocks,
    };
    const planned = attempt("damaged", () => planCopy(index, candidate, layOut));
    if (planned instanceof Refusal) {
      outcomes.set(section, outcomeOf(planned));
      return [];
    }
    outcomes.set(section, { kind: planned ? "split" : "needless" });
    return planned ?? [];
  });
}

/** Returns the new object, and by each original's section, its copy's. */
function writeAll(
  object: ObjectFile,
  planned: readonly PlannedCopy[],
): { bytes: Buffer; copies: Map<number, number> } {
  const editor = new Editor(object);
  const described = planned.map((each) => ({
    original: each.candidate.section,
    copy: redirect(editor, each),
    map: each.assembly.map,
  }));
  for (const [at, each] of planned.entries()) writeCopy(editor, each, described[at].copy);
  orRefuse("debug", () => describeCopies(editor, described));
  return {
    bytes: writeObject(editor),
    copies: new Map(described.map(({ original, copy }) => [original, copy])),
  };
}

/** `original` is left as it is. */
export function splitObject(
  original: Buffer,
  name: string,
  wanted: readonly WantedFunction[],
  layOut: BlockLayout = extTsp,
): SplitObject {
  const outcomes = new Map<number, SplitOutcome>();
  const unchanged = { bytes: undefined, originalBytes: 0, copyBytes: 0 };
  const left = new Map(wanted.map(({ section, profile }) => [section, profile]));
  /** Undefined if the verifier refused a copy, which is then no longer among those `left`. */
  const once = (): Omit<SplitObject, "outcomes"> | undefined => {
    const object = new ObjectFile(Buffer.from(original), name);
    const planned = planAll(object, left, layOut, outcomes);
    if (planned.length === 0) return unchanged;
    const { bytes, copies } = writeAll(object, planned);
    const faults = verifyObject(original, bytes, copies);
    for (const [section, fault] of faults) {
      left.delete(section);
      const finding = `the verifier says of ${object.elf.sectionName(section)} that ${fault}`;
      outcomes.set(section, { kind: "unverified", finding });
    }
    if (faults.size > 0) return undefined;
    return {
      bytes,
      originalBytes: sum(planned.map(({ code }) => code.bytes.length)),
      copyBytes: sum(planned.map(({ assembly }) => assembly.map.size)),
    };
  };
  // The others may refer to a copy that failed, so the object is made again without it.
  let result = attempt("damaged", once);
  while (!result) result = attempt("damaged", once);
  for (const section of result instanceof Refusal ? left.keys() : []) {
    const soFar = outcomes.get(section);
    if (!soFar || soFar.kind === "split") outcomes.set(section, outcomeOf(result as Refusal));
  }
  return {
    ...(result instanceof Refusal ? unchanged : result),
    outcomes: wanted.map(({ section }) => outcomes.get(section) as SplitOutcome),
  };
}
