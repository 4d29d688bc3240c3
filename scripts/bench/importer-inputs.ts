// Generated profiles of any size, shaped like those of a large C++ program: the same kinds of line
// in about the same proportions as the real tools write.

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openElf } from "../../lib/object/elf/file";
import { functionSymbols } from "../../lib/object/elf/functions";

/** A file is `start`, then `record(0)`, `record(1)` and so on until it is large enough, then `end`. */
export interface Recipe {
  readonly start?: string | Buffer;
  record(index: number): string | Buffer;
  readonly end?: string | Buffer;
}

/** As many as run when clang compiles a file. */
const FUNCTIONS = 20_000;
const STACK_DEPTH = 16;
const CALLEES = 4;
const COSTS_PER_CALL = 12;
const BRANCHES_PER_CALL = 4;
/** Of the program that the formats without names refer to. */
const PROGRAM_FUNCTIONS = 2000;
const GMON_HEADER_SIZE = 20;

function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

/** Spreads numbers over the functions, the same way in every run. */
function scatter(seed: number): number {
  return (Math.imul(seed + 1, 0x9e3779b1) >>> 8) % FUNCTIONS;
}

function calleeOf(caller: number, choice: number): number {
  return scatter(caller * CALLEES + (choice % CALLEES));
}

/** A walk down the call graph from its root. */
function stack(index: number): number[] {
  let at = 0;
  return times(STACK_DEPTH, (depth) => {
    at = calleeOf(at, scatter(scatter(index) * STACK_DEPTH + depth) >> 3);
    return at;
  });
}

const NAMES = times(
  FUNCTIONS,
  (id) => `_ZN4llvm12SelectionDAG13visit${String(id).padStart(8, "0")}EPNS_5ValueE`,
);

const callgrind: Recipe = {
  start: `positions: instr line\nevents: Ir\n${NAMES.map((name, id) => `fn=(${id}) ${name}\n`).join("")}`,
  record(index) {
    const id = index % FUNCTIONS;
    const costs = times(
      COSTS_PER_CALL,
      (i) => `+${1 + (i % 7)} ${i % 3 ? "*" : "+2"} ${scatter(id + i)}\n`,
    ).join("");
    const calls = times(
      CALLEES,
      (i) => `${costs}cfn=(${calleeOf(id, i)})\ncalls=${i + 1} +4096 12\n* * 90125\n`,
    );
    return `\nfn=(${id})\n0x${(id * 512).toString(16)} 10 3\n${calls.join("")}`;
  },
};

const callList: Recipe = {
  record: (index) =>
    `${NAMES[scatter(index)]} ${NAMES[calleeOf(scatter(index), index)]} ${index % 999}\n`,
};

const folded: Recipe = {
  record: (index) =>
    `app;${stack(index)
      .map((id) => NAMES[id])
      .join(";")} ${1 + (index % 9)}\n`,
};

const perfOpening = (index: number): string =>
  `app  8293 ${(700 + index / 4000).toFixed(6)}:     250000 cycles: `;
const perfFrame = (id: number): string =>
  `${(0x40102c + id * 512).toString(16).padStart(16)} ${NAMES[id]}+0x2c (/usr/bin/app)\n`;

const perfFlat: Recipe = {
  record: (index) => `             ${perfOpening(index)} ${perfFrame(scatter(index))}`,
};

const perfStacks: Recipe = {
  record: (index) =>
    `${perfOpening(index)}\n\t${stack(index).reverse().map(perfFrame).join("\t")}\n`,
};

const perfBranches: Recipe = {
  record(index) {
    const ends = stack(index).map((id) => NAMES[id]);
    const branches = ends
      .slice(1)
      .map((to, i) => `${ends[i]}+0x2c(/usr/bin/app)/${to}+0x0(/usr/bin/app)/P/-/-/3/CALL `);
    return `${perfOpening(index)}${branches.reverse().join("")}\n`;
  },
};

const fdata: Recipe = {
  record(index) {
    const from = NAMES[scatter(index)];
    const inside = times(
      BRANCHES_PER_CALL,
      (i) => `1 ${from} ${i}c 1 ${from} ${i + 1}4 0 ${index % 999}\n`,
    );
    return `${inside.join("")}1 ${from} 5e 1 ${NAMES[calleeOf(scatter(index), index)]} 0 0 12\n`;
  },
};

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...varint(value >>> 7)];
}

/** A protocol buffer field that holds a number, or bytes. */
function field(number: number, value: number | Iterable<number>): number[] {
  if (typeof value === "number") return [number << 3, ...varint(value)];
  const bytes = [...value];
  return [(number << 3) | 2, ...varint(bytes.length), ...bytes];
}

function pprof(): Recipe {
  const strings = ["", "samples", "count", ...NAMES];
  const tables = NAMES.flatMap((_, id) => [
    ...field(4, [...field(1, id + 1), ...field(4, field(1, id + 1))]),
    ...field(5, [...field(1, id + 1), ...field(3, id + 3)]),
  ]);
  const samples = times(FUNCTIONS, (index) => {
    const locations = stack(index)
      .reverse()
      .flatMap((id) => varint(id + 1));
    return Buffer.from(field(2, [...field(1, locations), ...field(2, [1])]));
  });
  return {
    start: Buffer.from(field(1, [...field(1, 1), ...field(2, 2)])),
    record: (index) => samples[index % samples.length],
    end: Buffer.from([...tables, ...strings.flatMap((text) => field(6, Buffer.from(text)))]),
  };
}

function words(values: number[]): Buffer {
  return Buffer.from(BigUint64Array.from(values, BigInt).buffer);
}

/** Builds and runs a program with -pg, whose addresses fill the two formats that have no names. */
function addressRecipes(folder: string): Record<string, Recipe> {
  const program = join(folder, "program");
  // glibc sizes its table of calls by the amount of code.
  const padding = '__asm__(".nops 128");';
  const functions = times(
    PROGRAM_FUNCTIONS,
    (id) => `void f${id}(void) { ${padding} ${id ? `f${id - 1}();` : ""} }\n`,
  );
  writeFileSync(
    `${program}.c`,
    `${functions.join("")}int main(void) { f${PROGRAM_FUNCTIONS - 1}(); }\n`,
  );
  execFileSync("gcc", ["-pg", "-pie", "-fPIE", `${program}.c`, "-o", program]);
  execFileSync(program, { cwd: folder });
  const gmon = readFileSync(join(folder, "gmon.out"));
  const addresses = functionSymbols(openElf(program)).map(({ address }) => address + 2);
  const samples = times(FUNCTIONS, (index) =>
    words([1, STACK_DEPTH, ...stack(index).map((id) => addresses[id % addresses.length])]),
  );
  return {
    "gmon.out": {
      start: gmon.subarray(0, GMON_HEADER_SIZE),
      record: () => gmon.subarray(GMON_HEADER_SIZE),
    },
    gperftools: {
      start: words([0, 3, 0, 1000, 0]),
      record: (index) => samples[index % samples.length],
      end: Buffer.concat([words([0, 1, 0]), Buffer.from(`0-10000000 r-xp 0 00:00 1 ${program}\n`)]),
    },
  };
}

/** By format. The files must be written into `folder`. */
export function recipes(folder: string): Record<string, Recipe> {
  return {
    callgrind,
    "call list": callList,
    "folded stacks": folded,
    "perf script, flat": perfFlat,
    "perf script, stacks": perfStacks,
    "perf script, branches": perfBranches,
    "BOLT fdata": fdata,
    pprof: pprof(),
    ...addressRecipes(folder),
  };
}

/** Writes a file of at least `size` bytes, and returns its size. */
export function writeInput(
  path: string,
  { start = "", record, end = "" }: Recipe,
  size: number,
): number {
  const pieces: Buffer[] = [Buffer.from(start)];
  const last = Buffer.from(end);
  for (let total = pieces[0].length + last.length, index = 0; total < size; index++) {
    const piece = record(index);
    pieces.push(typeof piece === "string" ? Buffer.from(piece) : piece);
    total += pieces[pieces.length - 1].length;
  }
  const bytes = Buffer.concat([...pieces, last]);
  writeFileSync(path, bytes);
  return bytes.length;
}
