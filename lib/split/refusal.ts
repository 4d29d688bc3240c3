// Why a function stays whole. To add a reason, give it a line here, and call `refuse` where it shows.

import { isBadInput } from "../object/elf/cursor";
import { describeExhaustion } from "../support/limits";

export const REASONS = {
  unprofiled: "the profile has no blocks for it",
  changed: "it has changed since it was profiled",
  pinned: "its place means something, so it may not move freely",
  lto: "LTO makes its code during the link",
  script: "a linker script names its file",
  input: "it is not certain that the linker would take this very file",
  object: "its object has compact relocations, too many sections, or split stacks",
  damaged: "a table in its object cannot be read",
  shared: "it does not have a section to itself",
  instruction: "it has an instruction, or data, whose effect is not understood",
  relocation: "it has a relocation that is not understood",
  address: "it takes its own address in a way that cannot follow a copy",
  reference: "something else refers into it, in a way that is not understood",
  unwind: "its unwind table is not understood",
  exceptions: "its exception table is not understood",
  debug: "its debug information is split, or in a form that is not understood",
  unverified: "its copy failed verification",
  bug: "tsreorder failed while splitting it",
  limit: "splitting it ran into a limit of this machine",
} as const;

export type Reason = keyof typeof REASONS;

/** Thrown, and no Error: thousands may be made in a link, and none needs a stack. */
export class Refusal {
  /** Only a failure of our own has a `finding`, which says what went wrong. */
  constructor(
    readonly reason: Reason,
    readonly finding?: string,
  ) {}
}

export function refuse(reason: Reason): never {
  throw new Refusal(reason);
}

/** The error, and the function that threw it. */
function describeBug(error: unknown): string {
  const origin = error instanceof Error ? /^ +at (\S+) \(/m.exec(error.stack ?? "") : undefined;
  return origin ? `${error}, in ${origin[1]}` : String(error);
}

/**
 * Runs work that reads tables which may hold anything. If a reader says that one is bad, the reason is
 * `otherwise`. Any other error is no fault of the object's.
 */
export function attempt<T>(otherwise: Reason, work: () => T): T | Refusal {
  try {
    return work();
  } catch (error) {
    if (error instanceof Refusal) return error;
    if (isBadInput(error)) return new Refusal(otherwise);
    const exhaustion = describeExhaustion(error);
    return exhaustion ? new Refusal("limit", exhaustion) : new Refusal("bug", describeBug(error));
  }
}

/** As `attempt`, but a refusal is thrown. */
export function orRefuse<T>(otherwise: Reason, work: () => T): T {
  const result = attempt(otherwise, work);
  if (result instanceof Refusal) throw result;
  return result;
}
