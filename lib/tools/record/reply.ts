// What the tracer says at its end. native/recorder/tracing/client.cc writes it.

const OUTCOMES = ["ran", "cannot trace", "cannot start"] as const;
const TROUBLES = [
  "cannot write code",
  "changed",
  "left for filter",
  "lost handler",
  "child escaped",
] as const;

export type Trouble = (typeof TROUBLES)[number];

/** Two offsets in a function. */
export interface Sample {
  readonly id: number;
  readonly from: number;
  readonly to: number;
  readonly weight: number;
}

/** Functions are numbered through all the targets in turn. */
export interface Trace {
  readonly outcome: (typeof OUTCOMES)[number];
  /** As waitpid gives it; or errno, if the command did not run. */
  readonly status: number;
  readonly troubles: readonly Trouble[];
  readonly startup: Uint32Array;
  readonly windows: readonly { readonly microseconds: number; readonly members: Uint32Array }[];
  /** For each of `startup`, the offsets of its blocks that ran, but for the first. */
  readonly blocksRun: readonly Uint32Array[];
  /** Straight runs of instructions, up to and with the one at `to`. */
  readonly runs: readonly Sample[];
  readonly jumps: readonly Sample[];
}

export function decodeReply(reply: Buffer, hasBlocks: boolean): Trace {
  const { buffer } = Uint8Array.from(reply);
  const [words, view] = [new Uint32Array(buffer), new DataView(buffer)];
  let at = 0;
  const take = (count: number): Uint32Array => {
    at += count;
    return words.subarray(at - count, at);
  };
  const list = (): Uint32Array => take(take(1)[0]);
  const samples = (): Sample[] =>
    Array.from({ length: take(1)[0] }, () => {
      at += 4;
      const weight = view.getFloat32(4 * (at - 1), true);
      return { id: words[at - 4], from: words[at - 3], to: words[at - 2], weight };
    });
  const [outcome, status, troubles] = take(3);
  const startup = list();
  return {
    outcome: OUTCOMES[outcome],
    status,
    troubles: TROUBLES.filter((_, bit) => troubles & (1 << bit)),
    startup,
    windows: Array.from({ length: take(1)[0] }, () => ({
      microseconds: view.getFloat64(take(2).byteOffset, true),
      members: list(),
    })),
    blocksRun: hasBlocks ? Array.from(startup, list) : [],
    runs: samples(),
    jumps: samples(),
  };
}
