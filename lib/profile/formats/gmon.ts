// gmon.out, which a program built with -pg writes, from "Profiling Data File Format" in the gprof
// manual. After a header come tagged records, in the program's own word size and byte order: a
// histogram of sampled addresses, and a count for each pair of call site and callee.

import type { Encoding } from "../../object/elf/fields";
import { symbolId } from "../addresses";
import { type BinaryFormat, Expected, UNKNOWN } from "../format";
import { readAll } from "../input";
import { checkLimit, LIMITS } from "../limits";
import { WordReader } from "../word-reader";
import { findProgram, type Records } from "./gmon-program";

const MAGIC = "gmon";
const HEADER_SIZE = 20;
const VERSIONS = { little: "01000000", big: "00000001" };
const [HISTOGRAM, ARC, BLOCK_COUNTS] = [0, 1, 2];
/** A histogram's rate, then the name of its unit and that name's first letter. */
const RATE_AND_UNIT_SIZE = 20;
/** Where the first histogram names its unit, if addresses have four bytes. */
const UNIT_AT_32 = HEADER_SIZE + 17;
const ARC_SIZE_64 = 21;

function versionOf(bytes: Buffer): string {
  return bytes.toString("hex", MAGIC.length, MAGIC.length + 4);
}

/** The file does not state its word size, but its first record shows it. */
function encodingOf(bytes: Buffer): Encoding {
  const is64 =
    bytes[HEADER_SIZE] === HISTOGRAM
      ? !/^[a-z-]{4}/i.test(bytes.toString("latin1", UNIT_AT_32, UNIT_AT_32 + 4))
      : (bytes.length - HEADER_SIZE) % ARC_SIZE_64 === 0;
  return { is64, littleEndian: versionOf(bytes) === VERSIONS.little };
}

function readHistogram(cursor: WordReader, records: Records, source: string): void {
  const what = "the rest of a histogram";
  const [low, high, bins] = [cursor.word(what), cursor.word(what), cursor.u32(what)];
  cursor.skip(RATE_AND_UNIT_SIZE, what);
  records.end = Math.max(records.end, high);
  for (let bin = 0; bin < bins; bin++) {
    const count = cursor.u16(what);
    if (count === 0) continue;
    const address = Math.floor(low + ((bin + 0.5) * (high - low)) / bins);
    checkLimit(LIMITS.addresses, records.samples.push({ address, count }), source);
  }
}

function readRecords(bytes: Buffer, source: string): Records {
  const encoding = encodingOf(bytes);
  const records: Records = { encoding, end: 0, samples: [], arcs: [] };
  const cursor = new WordReader(bytes, encoding);
  cursor.skip(HEADER_SIZE, "a header");
  while (!cursor.done) {
    const tag = cursor.u8("a tag");
    if (tag === HISTOGRAM) readHistogram(cursor, records, source);
    else if (tag === ARC) {
      const what = "the rest of a call count";
      records.arcs.push({
        from: cursor.word(what),
        to: cursor.word(what),
        count: cursor.u32(what),
      });
      checkLimit(LIMITS.addresses, records.arcs.length, source);
    } else if (tag === BLOCK_COUNTS) {
      const what = "the rest of the block counts";
      cursor.skip(cursor.u32(what) * 2 * cursor.wordSize, what);
    } else throw new Expected("a record with tag 0, 1 or 2", cursor.at - 1);
  }
  return records;
}

export const gmon: BinaryFormat = {
  kind: "binary",
  name: "gmon.out",
  detect: (head) =>
    head.toString("latin1", 0, MAGIC.length) === MAGIC &&
    Object.values(VERSIONS).includes(versionOf(head)),
  async read(input, profile, options) {
    const records = readRecords(await readAll(input), input.path);
    if (records.samples.length + records.arcs.length === 0) return;
    const { binary, calls } = findProgram(records, input.path, options.binary);
    binary.usedBy(profile);
    for (const { address, count } of records.samples) {
      profile.addTime(symbolId(profile, binary.functionAt(address), binary.path), count);
    }
    for (const { caller, callee, count, offset } of calls) {
      // A callee outside the program is in a shared library that was also built with -pg.
      const to = symbolId(profile, callee, callee ? binary.path : UNKNOWN);
      profile.addCall(symbolId(profile, caller, binary.path), to, count, offset);
      profile.addEntries(to, count);
    }
  },
};
