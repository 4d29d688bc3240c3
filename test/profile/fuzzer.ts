// Damages profiles at random and reads them, in a process of its own so that its memory has a cap.
// Prints how many were read and how many refused. Anything else ends it, and leaves the case in FOLDER.
//
//   tsx fuzzer.ts FOLDER SEED RUNS PROFILE...

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { Random } from "../../lib/order/layout/random";
import { ProfileMerger } from "../../lib/order/merge/merge";
import { HEADER_SIZE, LENGTH_AT, MAGIC } from "../../lib/profile/formats/recorded/bytes";
import { encodeProfile } from "../../lib/profile/formats/recorded/writer";
import type { Profile } from "../../lib/profile/profile";
import { readProfile } from "../../lib/profile/read";
import { TsreorderError } from "../../lib/support/errors";

/** Of the processor, for one case, which usually takes a thousandth of it. */
const MOST_SECONDS = 5;
const MOST_KILOBYTES = 2 ** 20;

const [folder, seed, runs, ...paths] = process.argv.slice(2);
const random = new Random(Number(seed));
const below = (limit: number) => Math.floor(random.next() * limit);
const pick = <T>(items: readonly T[]) => items[below(items.length)];

const TOKENS = [
  ..."\n|\n\n|\r|\t| |(|)|[|/|:|;|-|+|*|.|0|0x|+0x|\\|#|1e308|99999999999999999999|ffffffffffffffff| (/|[unknown]".split(
    "|",
  ),
  "\xff\xff\xff\xff",
  "\xff\xff\xff\xff\xff\xff\xff\x7f",
  "\x01\xff\xff\xff\xff\xff\xff\xef\x7f",
  "\0\0\0\0",
].map((text) => Buffer.from(text, "latin1"));

function edit(bytes: Buffer): Buffer {
  const at = below(bytes.length + 1);
  const from = below(bytes.length);
  const piece = bytes.subarray(from, from + 1 + below(80));
  const splice = (removed: number, added: Buffer) =>
    Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
  const repeated = (unit: Buffer) =>
    Buffer.concat(Array(Math.ceil(60_000 / (unit.length || 1))).fill(unit));
  const token = pick(TOKENS);
  // Long repeats are what a pattern that backtracks is slow on.
  if (below(25) === 0) return splice(0, repeated(pick([token, piece.subarray(0, 1 + below(12))])));
  return pick([
    () => splice(1, Buffer.from([below(256)])),
    () => splice(1, Buffer.from([below(8)])),
    () => splice(pick([0, token.length]), token),
    () => splice(1 + below(20), Buffer.alloc(0)),
    () => splice(0, piece),
    () => bytes.subarray(0, below(4) === 0 ? at : undefined),
  ])();
}

function damage(original: Buffer): Buffer {
  // A checksum would stop nearly all damage to tsreorder's own format before the reader proper.
  const isPacked = original.subarray(0, MAGIC.length).equals(MAGIC) && below(10) > 0;
  let bytes = isPacked ? gunzipSync(original.subarray(HEADER_SIZE)) : original;
  for (let edits = 1 + below(3); edits > 0; edits--) bytes = edit(bytes);
  if (!isPacked) return bytes;
  const file = Buffer.concat([original.subarray(0, HEADER_SIZE), gzipSync(bytes)]);
  file.writeUInt32LE(file.length - HEADER_SIZE, LENGTH_AT);
  return file;
}

function checkSound({ functions, calls, windows, startup, blocks, layout }: Profile): void {
  const insides = [...(blocks?.values() ?? [])].flatMap(({ spans, jumps }) => [...spans, ...jumps]);
  const amounts = [
    ...functions.flatMap(({ size, entries, time }) => [size, entries, time]),
    ...calls.count,
    ...windows.weights,
    ...insides.flatMap((each) => Object.values(each)),
  ];
  assert.equal(
    amounts.find((amount) => !(amount >= 0 && Number.isFinite(amount))),
    undefined,
  );
  const ids = [
    calls.from,
    calls.to,
    windows.members,
    startup,
    layout?.order ?? [],
    blocks?.keys() ?? [],
  ];
  assert(ids.every((list) => [...list].every((id) => id < functions.length)));
}

/** Whatever is read must also merge with a profile of another kind, and read back once written. */
async function isRead(path: string, other: Profile): Promise<boolean> {
  let profile: Profile;
  try {
    profile = await readProfile(path, { blocks: true, binary: join(folder, "app") });
  } catch (error) {
    if (error instanceof TsreorderError) return false;
    throw error;
  }
  checkSound(profile);
  if (below(4) > 0) return true;
  const merger = new ProfileMerger();
  for (const each of [profile, other]) merger.add(each);
  writeFileSync(`${path}.merged`, encodeProfile(merger.finish("merged")));
  checkSound(await readProfile(`${path}.merged`));
  return true;
}

async function main(): Promise<void> {
  const path = join(folder, "damaged");
  writeFileSync(path, "main other 3\n");
  const other = await readProfile(path);
  const outcomes: Record<string, { read: number; refused: number }> = {};
  for (const sample of paths) {
    const original = readFileSync(sample);
    const tally = { read: 0, refused: 0 };
    outcomes[basename(sample)] = tally;
    for (let run = 0; run < Number(runs); run++) {
      writeFileSync(path, damage(original));
      const before = process.cpuUsage();
      tally[(await isRead(path, other)) ? "read" : "refused"]++;
      assert(
        process.cpuUsage(before).user < MOST_SECONDS * 1e6,
        `${sample}: case ${run} is too slow`,
      );
      assert(
        process.resourceUsage().maxRSS < MOST_KILOBYTES,
        `${sample}: case ${run} is too large`,
      );
    }
  }
  console.log(JSON.stringify(outcomes));
}

void main();
