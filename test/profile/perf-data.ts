// What `perf record -b` writes, for machines whose processor records no branches. The layout is that of
// perf_event_open(2) and of perf's file header. All text is then printed by perf itself.

import type { Sandbox } from "../support/sandbox";

const RECORD = { MMAP: 1, COMM: 3, SAMPLE: 9, MMAP2: 10 };
const MODE = { KERNEL: 1, USER: 2 };
const SAMPLE = { IP: 1, TID: 2, TIME: 4, CALLCHAIN: 32, PERIOD: 256, BRANCH_STACK: 2048 };
const ANY_BRANCH = 8;
const USER_CONTEXT = -512n;
const [HEADER_SIZE, ATTRIBUTES_SIZE, SECTION_SIZE] = [104, 128, 16];
const [READ_AND_EXECUTE, PRIVATE] = [5, 2];
const PID = 7;
export const PERIOD = 1000;
export const KERNEL_TEXT = 0xffffffff81000000n;
/** Mispredicted; predicted, a call, 3 cycles; no flags; in a transaction, a return. They go round. */
const BRANCH_FLAGS = [1, 2 | (3 << 4) | (4 << 20), 0, 2 | 4 | (6 << 20)];

export interface BranchSample {
  /** Innermost first. Only its first address is kept in a recording without stacks. */
  stack: bigint[];
  /** From and to, oldest first. */
  branches: bigint[][];
}

const quads = (...values: (number | bigint)[]) =>
  Buffer.from(BigUint64Array.from(values, BigInt).buffer);
const words = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer);
const padded = (text: string) =>
  Buffer.concat([Buffer.from(text)], (Buffer.byteLength(text) + 8) & ~7);

function record(type: number, mode: number, ...parts: Buffer[]) {
  const body = Buffer.concat(parts);
  return Buffer.concat([words(type, mode | ((body.length + 8) << 16)), body]);
}

/** `path` is a program that is not position-independent, with its code where GNU ld puts it. */
export function perfData(path: string, samples: BranchSample[], withStacks = false) {
  const sampleRecord = ({ stack, branches }: BranchSample, index: number) =>
    record(
      RECORD.SAMPLE,
      stack[0] >= KERNEL_TEXT ? MODE.KERNEL : MODE.USER,
      quads(stack[0]),
      words(PID, PID),
      quads(1e9 + index * 1e6, PERIOD),
      withStacks ? quads(stack.length + 1, USER_CONTEXT, ...stack) : quads(),
      quads(branches.length),
      ...branches
        .map(([from, to], at) => quads(from, to, BRANCH_FLAGS[at % BRANCH_FLAGS.length]))
        .reverse(),
    );
  const data = Buffer.concat([
    record(RECORD.COMM, MODE.USER, words(PID, PID), padded("my app")),
    record(
      RECORD.MMAP2,
      MODE.USER,
      words(PID, PID),
      // The address, length and offset; then no device, inode or generation.
      quads(0x401000, 0x100000, 0x1000, 0, 0, 0),
      words(READ_AND_EXECUTE, PRIVATE),
      padded(path),
    ),
    record(
      RECORD.MMAP,
      MODE.KERNEL,
      words(-1, 0),
      quads(KERNEL_TEXT, 0x1000, KERNEL_TEXT),
      padded("[kernel.kallsyms]_text"),
    ),
    ...samples.map(sampleRecord),
  ]);
  const { IP, TID, TIME, CALLCHAIN, PERIOD: HAS_PERIOD, BRANCH_STACK } = SAMPLE;
  const fields = IP | TID | TIME | HAS_PERIOD | BRANCH_STACK | (withStacks ? CALLCHAIN : 0);
  const entrySize = ATTRIBUTES_SIZE + SECTION_SIZE;
  // The event is cycles. The zeros are for its number, its flags and what other kinds of event need.
  const attributes = [
    words(0, ATTRIBUTES_SIZE),
    quads(0, PERIOD, fields, 0, 0, 0, 0, 0, ANY_BRANCH),
  ];
  const sections = quads(HEADER_SIZE, entrySize, HEADER_SIZE + entrySize, data.length);
  return Buffer.concat([
    Buffer.concat([Buffer.from("PERFILE2"), quads(HEADER_SIZE, entrySize), sections], HEADER_SIZE),
    Buffer.concat(attributes, entrySize),
    data,
  ]);
}

/** Gives the address of `name+0x1c` or `name` in a program. */
export function addressesIn(box: Sandbox, program: string) {
  const starts = new Map(box.symbols(program).map(({ name, address }) => [name, address]));
  return (place: string) => {
    const [name, offset = "0"] = place.split("+");
    return BigInt(starts.get(name)) + BigInt(offset);
  };
}
