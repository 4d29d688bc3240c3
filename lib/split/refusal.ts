// Why a function stays whole. To add a reason, give it a line here, and call `refuse` where it shows.

export const REASONS = {
  unprofiled: "the profile has no blocks for it",
  changed: "it has changed since it was profiled",
  pinned: "its place means something, so it may not move freely",
  lto: "LTO makes its code during the link",
  script: "a linker script names its file",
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
} as const;

export type Reason = keyof typeof REASONS;

/** Thrown, and no Error: thousands may be made in a link, and none needs a stack. */
export class Refusal {
  constructor(readonly reason: Reason) {}
}

export function refuse(reason: Reason): never {
  throw new Refusal(reason);
}

/** Runs work that reads tables which may hold anything. What goes wrong there is `otherwise`. */
export function attempt<T>(otherwise: Reason, work: () => T): T | Refusal {
  try {
    return work();
  } catch (error) {
    if (error instanceof Refusal) return error;
    const isUnreadable =
      error instanceof RangeError || (error as { code?: string }).code === "BAD_ELF";
    if (isUnreadable) return new Refusal(otherwise);
    throw error;
  }
}
