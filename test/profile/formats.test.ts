import { expect } from "vitest";
import { test } from "../support/sandbox";
import { calls, field, names, read, TEXTS } from "./samples";

test("callgrind: compression, events, parts, inlining, jumps and recursion", async ({ box }) => {
  const profile = await read(
    box,
    `positions: instr line
    events: Dr Ir
    ob=(1) /bin/app
    fl=(1) app.cc
    fn=(1) f(int, char)
    0x1000 10 1 5
    fi=(2) inline.h
    +4 -3 0 2
    jfi=(3) other.cc
    jfn=(3) g<for<'a> fn(&'a u8)>
    jcnd=1/2 +8 *
    * *
    cob=(2) /lib/libc.so
    cfi=(4) ???
    cfn=(2) puts
    calls=2 0x9000 0
    +4 * 7 700
    cfn=(5) in_header
    calls=1 -16 1
    +8 * 1 1
    fe=(1)
    cfn=(4) f(int, char)'2
    calls=4 0x1000 10
    * * 1 1
    fn=(4)
    0x1000 10 1
    part: 2
    events: Ir
    fl=(3)
    fn=(3)
    0x2000 1 9
    cfi=(1)
    cfn=(1)
    calls=6 0x1000 10
    +32 * 1`,
  );
  const g = "g<for<'a> fn(&'a u8)>";
  expect(profile.functions.map(({ size, ...rest }) => Object.values(rest))).toEqual([
    ["f(int, char)", "app.cc", "/bin/app", 10, 7],
    ["puts", "", "/lib/libc.so", 2, 0],
    ["in_header", "inline.h", "/bin/app", 1, 0],
    [g, "other.cc", "/bin/app", 0, 9],
  ]);
  expect(Object.values(calls(profile))).toEqual([2, 1, 6]);
  expect(Object.values(calls(profile, "offset"))).toEqual([8, 16, 32]);
});

test("folded stacks: annotations, inlined frames and fractions", async ({ box }) => {
  const profile = await read(
    box,
    "main;f(int, int)+0x1c;tiny_[i] 1.5\nmain;libc.so`read;vfs_read_[k] 2\nmain<0000000000401000>;[libz.so] 3",
  );
  expect(field(profile, "time")).toEqual({
    main: 0,
    "f(int, int)": 1.5,
    read: 0,
    vfs_read: 2,
    "[libz.so]": 3,
  });
  expect(field(profile, "binary")).toMatchObject({
    main: "",
    read: "libc.so",
    vfs_read: "[kernel.kallsyms]",
  });
  expect(field(await read(box, "main 3\nparse 4\noperator new 1"), "time")["operator new"]).toBe(1);
});

test("fdata: statics, returns, escapes, other binaries and memory events", async ({ box }) => {
  const profile = await read(
    box,
    String.raw`boltedcollection
    1 main 10 1 f/a.c/1 0 0 3
    1 main 30 1 f/a.c/1 0 0 1
    1 f/a.c/1 8 1 main 15 0 4
    1 main 40 2 odd\ name/1 0 0 2
    0 libc.so 1234 1 main 0 0 1
    4 main 4 3 [heap] 10 9`,
  );
  expect(calls(profile)).toEqual({ "main>f": 4, "main>odd name": 2, "[unknown]>main": 1 });
  expect(calls(profile, "offset")["main>f"]).toBe(0x18);
  expect(field(profile, "file").f).toBe("a.c");
  expect(field(profile, "binary")["[unknown]"]).toBe("libc.so");
});

test("perf script: awkward commands, names and binaries", async ({ box }) => {
  const profile = await read(
    box,
    `              dd  4021 1.000001:  5 cycles:  401000 add+0x1 (/my dir/app (deleted))
      Web Content 12/13 [003] 1.000002:  7 cycles:  7f00aa (anonymous namespace)::f+0x1 (/bin/b)
|12       return a + b;
              dd  4021 1.000003:  2 cycles:  ffffffff81000000 schedule
              dd  4021 1.000004:  3 cycles:  401030 operator new+0x1 (/bin/b)`,
  );
  expect(profile.functions.map(({ name, binary, time }) => [name, binary, time])).toEqual([
    ["add", "/my dir/app", 5],
    ["(anonymous namespace)::f", "/bin/b", 7],
    ["schedule", "[kernel.kallsyms]", 2],
    ["operator new", "/bin/b", 3],
  ]);
});

test("perf script: an inlined frame belongs to the function that holds it", async ({ box }) => {
  const frames = [
    "10 tiny+0x4 (inlined)",
    "10 f+0x4 (/a)",
    "20 clone+0x2 (inlined)",
    "30 main+0x8 (/a)",
  ];
  const profile = await read(box, `a 1 1.000001: cycles:\n\t${frames.join("\n\t")}\n`);
  expect(calls(profile)).toEqual({ "clone>f": 1, "main>clone": 1 });
});

test("perf script: windows follow each thread, and need samples in time order", async ({ box }) => {
  const sample = (tid, tick, name) => `app ${tid} ${(1 + tick / 1e3).toFixed(6)}: 401000 ${name}\n`;
  const lines = Array.from({ length: 256 }, (_, i) =>
    sample(1 + (i % 2), i, `${i < 128 ? "early" : "late"}${i % 4}`),
  );
  const attached = await read(box, lines.join(""));
  const { starts, members } = attached.windows;
  const windows = [...starts.slice(1)].map((end, w) =>
    names(attached, members.slice(starts[w], end)).join(),
  );
  expect(windows).toEqual(["early0,early2", "early1,early3", "late0,late2", "late1,late3"]);
  expect(attached.startup).toHaveLength(0);

  const started = await read(box, sample(1, 0, "dl_main") + lines.join(""));
  expect(names(started, started.startup).slice(0, 3)).toEqual(["dl_main", "early0", "early1"]);
  expect((await read(box, lines.reverse().join(""))).windows.weights).toHaveLength(0);
});

/** A protocol buffer message from [field, number or bytes] pairs, all of them small. */
const message = (...fields) =>
  Buffer.from(
    fields.flatMap(([n, value]) =>
      typeof value === "number"
        ? [n << 3, value]
        : [(n << 3) | 2, value.length, ...Buffer.from(value)],
    ),
  );

test("pprof: inlined lines, unpacked lists, nameless addresses and memory profiles", async ({
  box,
}) => {
  const lines = (...ids) => ids.map((id) => [4, message([1, id])]);
  const file = (unit, spareNamed) =>
    message(
      [1, message([1, 1], [2, 1])],
      [2, message([1, 100], [1, 2], [1, 3], [2, 7])],
      [3, message([1, 1], [3, 99], [5, 2])],
      [4, message([1, 100], [2, 1], ...lines(1, 2))],
      [4, message([1, 2], [2, 1], ...lines(3))],
      [4, message([1, 3], [2, 1], [3, 50])],
      ...Array.from({ length: spareNamed }, (_, i) => [
        4,
        message([1, 10 + i], [2, 1], ...lines(3)),
      ]),
      ...[1, 2, 3].map((id) => [5, message([1, id], [2, id + 2])]),
      ...["", unit, "/gone/app", "tiny", "f", "main"].map((text) => [6, text]),
    );
  const profile = await read(box, file("count", 9));
  expect(calls(profile)).toEqual({ "main>f": 7, "[unknown]>main": 7 });
  expect(field(profile, "time")).toEqual({ f: 7, main: 0, "[unknown]": 0 });
  await expect(read(box, file("count", 0))).rejects.toThrow(
    /'\/gone\/app' is missing.*binary=PATH/,
  );
  await expect(read(box, file("bytes", 9))).rejects.toThrow(/a profile of memory.*CPU profile/);
});

test.for([
  [TEXTS.callgrind.replace("totals: 95\n", ""), /:13: expected the 'totals:' line/],
  [
    "events: Ir\nfn=f\ncfn=g\ncalls=1 1\n",
    /:4: expected the position of the call.*end of the file/,
  ],
  ["events: Ir\nfn=(7)\n", /:2: expected a number that an earlier line has defined/],
  ["events: Ir\nfn=f\n1 2 3\n", /:3: expected a position, then a cost/],
  ["events: Ir\n1 2\n", /:2: expected an 'fn=' line/],
  ["version: 2\n", /:1: expected version 1/],
  ["a;b 1\na;b\n", /:2: expected 'outer;inner count'/],
  ["a;b 1 2\n", /:1: expected one count after the stack/],
  [`${TEXTS.fdata}1 main 10 1 f`, /:3: expected a branch such as/],
  ["no_lbr\n1 main zz 4\n", /:2: expected a sample such as/],
  [`${TEXTS["perf script"]}${"some other text\n".repeat(9)}`, /:8: expected a sample or a frame/],
  ["app 1 1.000001: cycles:\n\t1104 (/bin/app)\n", /:2: expected a symbol .*-F \+ip,\+sym/],
])("malformed or cut profile %# says what was expected", async ([text, message], { box }) => {
  await expect(read(box, text)).rejects.toThrow(message);
});
