import { truncateSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect } from "vitest";
import { ProfileBuilder } from "../../lib/profile/builder";
import { LIMITS } from "../../lib/profile/limits";
import { readProfile } from "../../lib/profile/read";
import { forEachLine } from "../../lib/profile/text";
import { root, test } from "../support/sandbox";
import { calls, field, read, TEXTS } from "./samples";

const utf16 = (text) => Buffer.from(text, "utf16le");
const SAVED = {
  gzip: (text) => gzipSync(text),
  "gzip in two members": (text) =>
    Buffer.concat([gzipSync(text.slice(0, 9)), gzipSync(text.slice(9))]),
  "a byte-order mark": (text) => `\ufeff${text}`,
  "UTF-16": (text) => utf16(`\ufeff${text}`),
  "UTF-16 without a mark": utf16,
  "big-endian UTF-16, gzipped": (text) => gzipSync(utf16(`\ufeff${text}`).swap16()),
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  CR: (text) => text.replaceAll("\n", "\r"),
  "no last newline": (text) => text.trimEnd(),
  "blank lines and comments": (text) => `\n# note\n${text.replaceAll("\n", " \n\n  # note\n")}`,
  "tabs before counts": (text) => text.replace(/ (\d+)$/gm, "\t$1"),
  "spaces for tabs": (text) => text.replaceAll("\t", "    "),
};

test.for(Object.keys(TEXTS))("%s reads the same however it was saved", async (format, { box }) => {
  const clean = await read(box, TEXTS[format]);
  if (clean.calls.count.length > 0) expect(calls(clean)).toHaveProperty("main>größe");
  else expect(field(clean, "time").größe).toBeGreaterThan(0);
  for (const [how, save] of Object.entries(SAVED)) {
    expect(await read(box, save(TEXTS[format])), how).toEqual(clean);
  }
});

test("lines, characters and line endings may straddle the pieces of a read", async ({ box }) => {
  const lines = Array.from({ length: 60_000 }, (_, i) => "é𝛌".repeat(i === 9 ? 200_000 : i % 7));
  for (const how of ["CRLF", "UTF-16", "big-endian UTF-16, gzipped"]) {
    box.write({ lines: SAVED[how](`${lines.join("\n")}\n`) });
    const found = [];
    await forEachLine(box.path("lines"), (line, number) => {
      found[number - 1] = line;
    });
    expect(found.join("|") === lines.join("|"), how).toBe(true);
  }
});

test("a profile can come through a pipe, a byte at a time", ({ box }) => {
  box.write({ "in.gz": gzipSync(TEXTS.folded) });
  const show = `node -e 'require("${root}/dist/profile/read").readProfile(process.argv[1])
    .then((profile) => console.log(profile.calls.count.join()))'`;
  const output = box.run(
    `dd if=in.gz bs=1 status=none | ${show} /dev/stdin; ${show} <(zcat in.gz)`,
  );
  expect(output).toBe("15,12\n15,12\n");
});

test.for([
  ["", /input: the profile is empty/],
  ["# nothing\n\n", /input: the profile is empty/],
  ["a b 0\n", /input: the profile is empty/],
  ["\n<html>\n", /input:2: expected a profile in a known format \(.*callgrind.*found '<html>'/],
  ["a b 1\n\na b 1,234\n", /input:3: expected 'caller callee count'.*found 'a b 1,234'/],
  ["a 1\na b 1\n", /input:1: expected 'caller callee count'/],
  ["a b 1\na \x1b[2J\n", /found 'a \\x1b\[2J'/],
  ["a b 1\nb c\0\0", /input:2: expected text in UTF-8 or UTF-16, found a NUL/],
  [Buffer.from(TEXTS.folded, "latin1"), /input:1: expected a name in UTF-8 or UTF-16/],
  [Buffer.from(TEXTS.callgrind, "latin1"), /input:9: expected a name in UTF-8 or UTF-16/],
  [utf16("a b 12").subarray(0, -1), /input:1: expected/],
  [gzipSync(TEXTS.folded).subarray(0, -6), /input: damaged gzip data/],
  [Buffer.from("28b52ffd0000", "hex"), /compressed with zstd; unpack it/],
])("bad input %# is refused with its place", async ([contents, message], { box }) => {
  await expect(read(box, contents)).rejects.toMatchObject({
    code: "BAD_PROFILE",
    message: expect.stringMatching(message),
  });
});

test("a missing file and a folder cannot be read", async ({ box }) => {
  await expect(readProfile(box.path("none"))).rejects.toThrow(/cannot read .*none: no such file/);
  await expect(readProfile(box.dir)).rejects.toMatchObject({ code: "IO" });
});

test("input past a limit is refused", async ({ box }) => {
  const refused = (pattern) => ({ code: "LIMIT", message: expect.stringMatching(pattern) });
  box.write({ huge: "" });
  truncateSync(box.path("huge"), LIMITS.bytes.most + 1);
  await expect(readProfile(box.path("huge"))).rejects.toMatchObject(refused(/8,589,934,592 bytes/));
  const longLine = `a b 1\n${"x".repeat(LIMITS.lineLength.most + 1)}`;
  await expect(read(box, longLine)).rejects.toMatchObject(refused(/input:2: .* bytes in a line/));
  const bomb = Buffer.concat(Array(2000).fill(gzipSync(`${"#".repeat(2 ** 23)}\n`)));
  await expect(read(box, bomb)).rejects.toMatchObject(refused(/for each compressed byte/));
  const deep = `${"a;".repeat(LIMITS.stackDepth.most)}a 1`;
  await expect(read(box, deep)).rejects.toMatchObject(refused(/frames in a stack/));
});

test.for([
  ["functions", (builder, i) => builder.functionId(`f${i}`)],
  ["nameText", (builder, i) => builder.functionId("f", `${i}.c`)],
  ["edges", (builder, i) => builder.addCall(0, i + 1, 1)],
  ["edges", (builder, i) => builder.addStack([i + 1, 0], 1, 1)],
  ["windowEntries", (builder) => builder.addWindow([0])],
])("a profile with too many %s is refused", ([name, add], { onTestFinished }) => {
  // At their real sizes these take seconds and a gigabyte.
  const real = { ...LIMITS[name] };
  onTestFinished(() => void Object.assign(LIMITS[name], real));
  LIMITS[name].most = 2000;
  const builder = new ProfileBuilder("big");
  const fill = (from, to) => {
    for (let i = from; i < to; i++) add(builder, i);
  };
  fill(0, 100);
  expect(() => fill(100, 2001)).toThrow(`big: past the limit of 2,000 ${real.of}`);
});

test("any list of calls is summed as a plain Map would", async ({ box }) => {
  const call = fc.tuple(fc.nat(80), fc.nat(80), fc.integer({ min: 1, max: 1e9 }));
  const property = fc.asyncProperty(
    fc.array(call, { minLength: 3000, maxLength: 4000 }),
    async (list) => {
      const sums = {};
      for (const [a, b, count] of list)
        if (a !== b) sums[`f${a}>g${b}`] = (sums[`f${a}>g${b}`] ?? 0) + count;
      const lines = list.filter(([a, b]) => a !== b).map(([a, b, count]) => `f${a} g${b} ${count}`);
      expect(calls(await read(box, lines.join("\n")))).toEqual(sums);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 3 });
});
