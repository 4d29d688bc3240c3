// How long each phase of a link took. docs/options.md says what each one is.

/** Every link has these. */
type Usual = "profiles" | "objects" | "layout" | "linker";
export type Phase = Usual | "search" | "splitting" | "linking" | "verdict";

/** In milliseconds. `performance` takes as long to load as a small link does. */
function now(): number {
  return 1000 * process.uptime();
}

export class Timings {
  private readonly phases: Partial<Record<Phase, number>> = {
    profiles: 0,
    objects: 0,
    layout: 0,
    linker: 0,
  };
  /** Of all that `during` has measured. */
  private total = 0;

  /** A phase inside this one counts for itself alone. */
  during<T>(phase: Phase, work: () => T): T {
    const [start, before] = [now(), this.total];
    try {
      return work();
    } finally {
      const own = now() - start - (this.total - before);
      this.add(phase, own);
      this.total += own;
    }
  }

  /** The whole wait counts, whatever else is done meanwhile. */
  async whileAwaiting<T>(phase: Phase, work: () => Promise<T>): Promise<T> {
    const start = now();
    const result = await work();
    this.add(phase, now() - start);
    return result;
  }

  /** Whole numbers, for the phases that this link has had. */
  milliseconds(): Record<string, number> {
    return Object.fromEntries(
      Object.entries(this.phases).map(([phase, time]) => [phase, Math.round(time)]),
    );
  }

  private add(phase: Phase, time: number): void {
    this.phases[phase] = (this.phases[phase] ?? 0) + time;
  }
}
