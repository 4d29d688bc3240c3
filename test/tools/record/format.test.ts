import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect } from "vitest";
import { ProfileBuilder } from "../../../lib/profile/builder";
import { HEADER_SIZE, LENGTH_AT, VERSION_AT } from "../../../lib/profile/formats/recorded/bytes";
import { encodeProfile } from "../../../lib/profile/formats/recorded/writer";
import { readProfile } from "../../../lib/profile/read";
import { TsreorderError } from "../../../lib/support/errors";
import { type Sandbox, test } from "../../support/sandbox";

/** Written by the first release. It must never be written again. */
const VERSION_1 = readFileSync(join(__dirname, "version-1.profile"));

function read(box: Sandbox, bytes: Uint8Array) {
  box.write({ p: bytes });
  return readProfile(box.path("p"));
}

test("a version 1 file opens", async ({ box }) => {
  expect(await read(box, VERSION_1)).toEqual({
    source: box.path("p"),
    functions: [
      { name: "main", file: "", binary: "app", size: 300, entries: 1, time: 0.25 },
      { name: "größe", file: "a.c", binary: "app", size: 7, entries: 2 ** 60, time: 9 },
      { name: "größe", file: "b.c", binary: "libx.so", size: 0, entries: 0, time: 0 },
    ],
    calls: {
      from: Uint32Array.of(0, 1),
      to: Uint32Array.of(1, 2),
      count: Float64Array.of(1000, 3),
      offset: Int32Array.of(200, -1),
    },
    windows: {
      starts: Uint32Array.of(0, 3, 6, 7),
      members: Uint32Array.of(2, 0, 1, 2, 0, 1, 1),
      weights: Float64Array.of(1500, 0.5, 1),
    },
    startup: Uint32Array.of(0, 2, 1),
  });
});

const amount = fc.oneof(fc.maxSafeNat(), fc.double({ min: 0, max: 2 ** 64, noNaN: true }));
const text = fc.string({ unit: "binary", maxLength: 5 });
const index = fc.nat(300);
const profiles = fc.record({
  functions: fc.array(fc.tuple(text, text, text, fc.nat(), amount, amount), {
    minLength: 1,
    size: "medium",
  }),
  calls: fc.array(
    fc.tuple(index, index, fc.integer({ min: 1 }), fc.integer({ min: -1, max: 1e6 })),
  ),
  windows: fc.array(fc.tuple(fc.array(index), amount)),
  startup: fc.array(index, { minLength: 1 }),
});

test("any profile comes back as it was written", async ({ box }) => {
  const property = fc.asyncProperty(profiles, async ({ functions, calls, windows, startup }) => {
    const builder = new ProfileBuilder(box.path("p"));
    const ids = functions.map(([name, file, binary, size, entries, time]) => {
      const id = builder.functionId(name, file, binary);
      builder.setSize(id, size);
      builder.addEntries(id, entries);
      builder.addTime(id, time);
      return id;
    });
    const id = (at: number) => ids[at % ids.length];
    for (const [from, to, count, offset] of calls) builder.addCall(id(from), id(to), count, offset);
    for (const [members, weight] of windows)
      builder.addWindow([...new Set(members.map(id))], weight || 1);
    for (const at of startup) builder.addStartup(id(at));
    const profile = builder.build();
    expect(await read(box, encodeProfile(profile))).toEqual(profile);
  });
  await fc.assert(property, { seed: 1 });
});

test("every truncation is refused, and no changed byte changes the profile", async ({ box }) => {
  const original = await read(box, VERSION_1);
  for (let at = 0; at < VERSION_1.length; at++) {
    await expect(read(box, VERSION_1.subarray(0, at))).rejects.toThrow(TsreorderError);
    const changed = VERSION_1.map((byte, index) => (index === at ? byte ^ 4 : byte));
    // A few bytes of gzip's header mean nothing.
    const result = await read(box, changed).catch((error) => error);
    if (!(result instanceof TsreorderError)) expect(result).toEqual(original);
  }
  await expect(read(box, VERSION_1.subarray(0, -1))).rejects.toThrow(/damaged or cut short/);
});

test("a malformed body with a good checksum gives a sound profile or our error", async ({
  box,
}) => {
  const body = gunzipSync(VERSION_1.subarray(HEADER_SIZE));
  const change = fc.tuple(fc.nat(body.length - 1), fc.nat(255));
  const property = fc.asyncProperty(change, async ([at, value]) => {
    const packed = gzipSync(body.map((byte, index) => (index === at ? value : byte)));
    const file = Buffer.concat([VERSION_1.subarray(0, HEADER_SIZE), packed]);
    file.writeUInt32LE(packed.length, LENGTH_AT);
    const result = await read(box, file).catch((error) => error);
    if (result instanceof Error) return result instanceof TsreorderError;
    const { functions, calls, windows, startup } = result;
    return [...calls.from, ...calls.to, ...windows.members, ...startup].every(
      (id) => id in functions,
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test("a newer version, and converted line ends, are named as the cause", async ({ box }) => {
  const newer = Buffer.from(VERSION_1);
  newer.writeUInt32LE(99, VERSION_AT);
  await expect(read(box, newer)).rejects.toThrow(/version 99 .* upgrade tsreorder/);
  const converted = Buffer.from(VERSION_1.toString("latin1").replaceAll("\r\n", "\n"), "latin1");
  await expect(read(box, converted)).rejects.toThrow(/line ends .*\.gitattributes/);
});
