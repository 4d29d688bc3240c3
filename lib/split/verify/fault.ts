import { isBadInput } from "../../object/elf/cursor";

/** What the verifier throws. It has no stack, since only what it says matters. */
export class Fault {
  constructor(readonly what: string) {}
}

export function demand(condition: unknown, what: string): asserts condition {
  if (!condition) throw new Fault(what);
}

/** What a check finds, if it fails. */
export function faultOf(check: () => void): string | undefined {
  try {
    check();
    return undefined;
  } catch (error) {
    if (error instanceof Fault) return error.what;
    if (isBadInput(error)) return `it cannot be read: ${error.message}`;
    throw error;
  }
}
