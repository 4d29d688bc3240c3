// Splits the functions of one object: bytes in, bytes out.
//
// A function that ran gets a *hot copy*, with only the blocks that ran, and its symbols move there. The
// original stays whole among the cold code, and a jump to a block that never ran goes into it. Both have
// the same frame at every instruction, so any profile gives a correct program.

import { Editor } from "../object/rewrite/editor";
import { ObjectFile } from "../object/rewrite/object";
import { writeObject } from "../object/rewrite/write";
import { rememberingDecoder } from "../object/x86/decode";
import { extTsp } from "../order/layout/blocks/ext-tsp";
import type { BlockLayout } from "../order/layout/blocks/graph";
import { sum } from "../support/collections";
import { ObjectIndex } from "./analyse/object-index";
import { survey } from "./analyse/survey";
import { planCopy, type WantedFunction } from "./plan";
import { attempt, type Reason, Refusal } from "./refusal";
import { verifyObject } from "./verify/object";
import { type PlannedCopy, writeCopies } from "./write/copy";

export type { WantedFunction };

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

type Written = Omit<SplitObject, "outcomes">;

const UNCHANGED: Written = { bytes: undefined, originalBytes: 0, copyBytes: 0 };

class Splitter {
  /** The functions that will not be split. */
  private readonly settled = new Map<WantedFunction, SplitOutcome>();
  private readonly decode = rememberingDecoder();

  constructor(
    private readonly original: Buffer,
    private readonly name: string,
    private readonly wanted: readonly WantedFunction[],
    private readonly layOut: BlockLayout,
  ) {}

  run(): SplitObject {
    // Other copies may refer to one that the verifier refuses, so the object is made again without it.
    let result: Written | Refusal | undefined;
    while (!result) result = attempt("damaged", () => this.tryOnce());
    const rest: SplitOutcome = result instanceof Refusal ? outcomeOf(result) : { kind: "split" };
    const outcomes = this.wanted.map((each) => this.settled.get(each) ?? rest);
    return { ...(result instanceof Refusal ? UNCHANGED : result), outcomes };
  }

  /** Undefined if the verifier refuses a copy. */
  private tryOnce(): Written | undefined {
    const object = new ObjectFile(Buffer.from(this.original), this.name);
    const plans = this.plan(object);
    if (plans.size === 0) return UNCHANGED;
    const [functions, planned] = [[...plans.keys()], [...plans.values()]];
    const editor = new Editor(object);
    const copies = writeCopies(editor, planned).map((copy, at) => ({
      original: functions[at],
      copy,
    }));
    const bytes = writeObject(editor);

    const faults = verifyObject(this.original, bytes, copies, this.decode);
    for (const [{ original }, fault] of faults) {
      const finding = `the verifier says of ${object.elf.sectionName(original.section)} that ${fault}`;
      this.settled.set(original, { kind: "unverified", finding });
    }
    if (faults.size > 0) return undefined;
    return {
      bytes,
      originalBytes: sum(planned.map(({ code }) => code.bytes.length)),
      copyBytes: sum(planned.map(({ assembly }) => assembly.map.size)),
    };
  }

  private plan(object: ObjectFile): Map<WantedFunction, PlannedCopy> {
    const open = this.wanted.filter((each) => !this.settled.has(each));
    const surroundings = survey(object, open);
    const index = new ObjectIndex(object, this.decode);
    const plans = new Map<WantedFunction, PlannedCopy>();
    for (const [at, each] of open.entries()) {
      const planned = attempt("damaged", () =>
        planCopy(index, each, surroundings[at], this.layOut),
      );
      if (planned instanceof Refusal) this.settled.set(each, outcomeOf(planned));
      else if (planned) plans.set(each, planned);
      else this.settled.set(each, { kind: "needless" });
    }
    return plans;
  }
}

function outcomeOf({ reason, finding }: Refusal): SplitOutcome {
  return { kind: reason, finding };
}

/** `original` is left as it is. */
export function splitObject(
  original: Buffer,
  name: string,
  wanted: readonly WantedFunction[],
  layOut: BlockLayout = extTsp,
): SplitObject {
  return new Splitter(original, name, wanted, layOut).run();
}
