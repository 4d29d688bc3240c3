// A failure of our own is reported as ours, and leaves a sound program.

import { afterEach, expect, vi } from "vitest";
import { ObjectFile } from "../../lib/object/rewrite/object";
import { extTsp } from "../../lib/order/layout/blocks/ext-tsp";
import { splitObject } from "../../lib/split/object";
import { writeCode } from "../../lib/split/write/code";
import { said } from "../support/programs";
import { root, type Sandbox, test } from "../support/sandbox";
import {
  allSplit,
  BRANCHY,
  expectOutcomes,
  expectSame,
  linkSplit,
  RUNS_BRANCHY,
  splitIn,
  splitting,
  summaryOf,
  wantAll,
} from "./support";

vi.mock("../../lib/split/write/code", { spy: true });
afterEach(() => vi.mocked(writeCode).mockReset());

function compile(box: Sandbox) {
  box.write({ "work.c": BRANCHY, "main.c": RUNS_BRANCHY });
  box.run("gcc -O2 -ffunction-sections -c work.c main.c");
  const bytes = box.bytes("work.o");
  const { elf } = new ObjectFile(bytes, "work.o");
  const sectionOf = (name: string) =>
    elf.findSection((index) => elf.sectionName(index) === `.text.${name}`) as number;
  const wanted = wantAll(bytes, 11);
  const numberOf = (name: string) => wanted.findIndex(({ section }) => section === sectionOf(name));
  return { bytes, wanted, sectionOf, numberOf };
}

const overflow = () => 1 + overflow();

test.for([
  ["bug", /Maximum call stack/, overflow],
  ["bug", /Invalid array length/, () => new Array(-1)],
  ["bug", /TypeError/, () => (undefined as never as string[]).length],
  ["limit", /not enough memory/, () => new ArrayBuffer(2 ** 52)],
] as const)("%s, and no damage, is what %s is called", ([kind, finding, fail], { box }) => {
  const { bytes, wanted, sectionOf, numberOf } = compile(box);
  const size = new ObjectFile(bytes, "work.o").elf.sectionSize(sectionOf("work"));
  const isWork = ({ sizes }) => sizes.reduce((a, b) => a + b) > size / 3 && sizes.length > 9;
  const { outcomes } = splitObject(bytes, "work.o", wanted, (graph) =>
    isWork(graph) ? fail() : extTsp(graph),
  );
  expect(outcomes[numberOf("work")]).toEqual({
    kind,
    finding: expect.stringMatching(finding),
  });
  expect(outcomes[numberOf("own")]).toEqual({ kind: "split" });
});

test("when the verifier refuses one copy, the object is made again with the others", async ({
  box,
}) => {
  const { bytes, wanted, sectionOf, numberOf } = compile(box);
  const real = await vi.importActual<{ writeCode }>("../../lib/split/write/code");
  const work = new ObjectFile(bytes, "work.o").contents(sectionOf("work")).bytes;
  vi.mocked(writeCode).mockImplementation((out, code, ...rest) => {
    real.writeCode(out, code, ...rest);
    if (code.bytes.equals(work)) out.bytes[0] ^= 1;
  });
  const result = splitObject(bytes, "work.o", wanted);
  expect(result.outcomes[numberOf("work")]).toEqual({
    kind: "unverified",
    finding: expect.stringMatching(/^the verifier says of \.text\.work that /),
  });
  box.write({ "split.o": result.bytes as Buffer });
  box.run("gcc main.o work.o -o plain; gcc main.o split.o -o app");
  expect(splitIn(box)).toContain("own");
  expect(splitIn(box)).not.toContain("work");
  expectSame(box, "", "untrained");
});

/** Links with a Node in which the decoder goes wrong for the first instruction that it is asked about. */
function withBug(box: Sandbox) {
  box.write({
    "bug.cjs": `const iced = require("${root}/node_modules/iced-x86");
      iced.InstructionInfoFactory = function () { throw new RangeError("planted"); };`,
    "node-with-bug": `#!/bin/sh\nexec '${process.execPath}' -r '${box.path("bug.cjs")}' "$@"\n`,
  });
  return "chmod +x node-with-bug; export TSREORDER_NODE=./node-with-bug;";
}

test.for([
  [
    "bug",
    withBug,
    /a bug in tsreorder left code of work\.o whole \(RangeError: planted.*please report it/,
  ],
  [
    "limit",
    () => "ulimit -v 4000000;",
    /some code is not split: .* address space under `ulimit -v 4000000`/,
  ],
] as const)(
  "a link names a %s, and fails for it under strict=yes",
  ([reason, setUp, message], { box }) => {
    compile(box);
    linkSplit(box, "gcc main.o work.o", "./plain", allSplit("work"), "bfd");
    const link = (strict: string) =>
      box.try(
        `${setUp(box)} gcc main.o work.o -Wl,--fatal-warnings ${splitting("bfd", `strict=${strict}`)} -o app`,
      );
    const lenient = link("no");
    expect([lenient.status, said(lenient)]).toEqual([0, [expect.stringMatching(message)]]);
    expectOutcomes(box, { work: reason });
    expect(
      summaryOf(box).whole.reasons.find((each) => each.reason === reason).findings,
    ).not.toEqual([]);
    expectSame(box, "untrained");

    const strict = link("yes");
    expect([strict.status, box.exists("app")]).toEqual([1, false]);
    expect(strict.stderr).toMatch(message);
  },
);

test("record --blocks names the limit that keeps it from decoding", ({ box }) => {
  compile(box);
  const { status, stderr } = box.try(
    "gcc main.o work.o -o app; ulimit -v 4000000; tsreorder record --blocks -o p -- ./app",
  );
  expect([status, stderr]).toEqual([
    1,
    expect.stringContaining("`ulimit -v 4000000`; raise that limit"),
  ]);
});
