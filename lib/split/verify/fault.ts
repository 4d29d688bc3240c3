/** What the verifier throws. It has no stack, since only what it says matters. */
export class Fault {
  constructor(readonly what: string) {}
}

export function demand(condition: unknown, what: string): asserts condition {
  if (!condition) throw new Fault(what);
}
