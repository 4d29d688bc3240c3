// BOLT's profiles other than plain fdata, as BOLT 19 writes or accepts them.

import { expect } from "vitest";
import { readProfile } from "../../lib/profile/read";
import { test } from "../support/sandbox";
import { addressesIn, perfData } from "./perf-data";
import { calls, field, read } from "./samples";
import { COMPILE, PROGRAM } from "./sources";

const BOLT = "/usr/lib/llvm-19/bin";
const PRE_AGGREGATED = /is a pre-aggregated profile for BOLT.*`perf2bolt --pa -p FILE -o app.fdata/;

/** Builds `app`, and writes `perf.data` with branches from `middle` to `inner`. */
function record(box) {
  box.needs("perf", "llvm-bolt-19");
  box.env.HOME = box.dir;
  box.write({ "app.c": PROGRAM });
  box.run(`${COMPILE}; gcc -no-pie -Wl,-q app.o -o app`);
  const at = addressesIn(box, "app");
  const call = [at("middle"), at("inner")];
  const sample = { stack: [at("inner")], branches: [call, [at("inner+0x1"), at("middle")], call] };
  box.write({ "perf.data": perfData(box.path("app"), [sample, sample]) });
}

test("what perf2bolt and merge-fdata write is read, or named with the way to fdata", async ({
  box,
}) => {
  record(box);
  box.run(`${BOLT}/perf2bolt app -p perf.data -o fdata -w yaml
    ${BOLT}/perf2bolt app -p perf.data -o autofdo --autofdo; ${BOLT}/merge-fdata yaml yaml > merged`);
  expect(calls(await readProfile(box.path("fdata")))["middle>inner"]).toBe(4);
  for (const name of ["yaml", "merged"]) {
    await expect(readProfile(box.path(name))).rejects.toThrow(
      /is a BOLT profile in YAML, which tsreorder does not read; give the fdata file/,
    );
  }
  await expect(readProfile(box.path("autofdo"))).rejects.toThrow(/AutoFDO.*without --autofdo/);
});

test("a pre-aggregated profile is named, and the advice works, also after BOLT", async ({
  box,
}) => {
  record(box);
  box.run(`${BOLT}/llvm-bolt app -p perf.data -o bolted --enable-bat --reorder-blocks=reverse`);
  for (const binary of ["app", "bolted"]) {
    const [from, to] = ["middle", "inner"].map((name) =>
      addressesIn(box, binary)(name).toString(16),
    );
    const text = `B ${from} ${to} 40 1\nF ${to} ${to} 40\nf ${to} ${to} 1\nB X:7f00 ${from} 2 0\n`;
    await expect(read(box, text)).rejects.toThrow(PRE_AGGREGATED);
    box.run(`${BOLT}/perf2bolt --pa -p input -o app.fdata ${binary}`);
    expect(box.read("app.fdata").startsWith("boltedcollection")).toBe(binary === "bolted");
    expect(calls(await readProfile(box.path("app.fdata")))).toEqual({
      "middle>inner": 40,
      "[unknown]>middle": 2,
    });
  }
});

// BOLT writes none of these, and BOLT 19 reads only B, F and f. The rest follow bolt/docs/profiles.md.
test.for([
  "B 401130 401200 40 0",
  "B 9d2f818c70d18b2b:1130 X:0 40 0",
  "F 401200 40120f 40",
  "f a1200 1a120f 40",
  "r 401200 40120f 40",
  "T 401130 401200 40120f 40",
  "T 401130 401200 -1 40",
  "R 9d2f818c:1130 9d2f818c:1200 9d2f818c:120f 40",
  "S 401130 3",
  "S ffffffff81000010 3",
  "E cycles:u\nS 401130 3",
])("pre-aggregated records such as %j are named", async (text, { box }) => {
  await expect(read(box, `${text}\n`)).rejects.toThrow(PRE_AGGREGATED);
});

test.for([
  ["S add 3\nS face 4\n", "add"],
  ["f a1 3\nB b2 4\nF c3 5\n", "a1"],
  ["S 401130 3\nmain parse 4\nparse lex 5\n", "lex"],
  ["B;401130;401200 40\nT;f 2\n", "401200"],
  ["E 3\nS 4\nT 5\n", "E"],
  ["header:;profile-version: 1\n", "header:"],
])("calls and stacks that look like them, such as %j, are read", async ([text, name], { box }) => {
  expect(Object.keys(field(await read(box, text), "time"))).toContain(name);
});
