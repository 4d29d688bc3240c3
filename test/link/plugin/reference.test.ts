// The behaviour of the plugin that tsreorder replaces, in the binary and in the dump.

import { describe, expect } from "vitest";
import { ALGORITHM_NAMES } from "../../../lib/order/layout/algorithms";
import { callGraph, functions, HOSTS, mainCalling, rawSection, said } from "../../support/programs";
import { type Sandbox, test, withPlugin } from "../../support/sandbox";

/** Links `source` with and without the plugin, and returns the dump. */
function link(box: Sandbox, source: string, names: string[], options: string[]) {
  box.write({ "a.c": source + mainCalling(names) });
  box.run("gcc -O1 -ffunction-sections -c a.c && gcc -fuse-ld=gold a.o -o control");
  const result = box.try(`gcc a.o -o app ${withPlugin(["file=dump", ...options])}`);
  expect(said(result)).toEqual([]);
  expect(box.run("./app")).toBe(box.run("./control"));
  return box.read("dump");
}

const inSection = (prefix: string, name: string) =>
  functions([name], `__attribute__((section(".text.${prefix}.${name}")))`);
const listed = (dump: string, names: string[]) =>
  [...dump.matchAll(/^\.text\.(?:\w+\.)?(\w+) entry/gm)]
    .map((m) => m[1])
    .filter((n) => names.includes(n));
const unlikelyPart = (dump: string) =>
  /start ===\n(.*)=== Unlikely sections end/s.exec(dump)?.[1] ?? "";
const sectionOf = (box: Sandbox, name: string) =>
  box.run(`objdump -t app | awk '$NF == "${name}" { print $4 }'`).trim();

const twoHotOneCold =
  functions(["foo", "never", "bar"]) +
  callGraph("main", "Weight 1 1000", "foo", 1000, "bar", 999, "never", 0) +
  callGraph("foo", "Weight 1000 1000") +
  callGraph("bar", "Weight 999 999");
const threeCounts =
  functions(["f300"]) +
  inSection("unlikely", "f200") +
  functions(["f100"]) +
  [100, 200, 300].map((n) => callGraph(`f${n}`, `Weight ${n} ${n}`)).join("") +
  callGraph("main", "Weight 1 1", "f100", 100, "f200", 200, "f300", 300);
const hotBlocks =
  functions(["C", "A", "B"]) +
  callGraph("A", "Weight 100 40000", "C", 40000) +
  callGraph("B", "Weight 200 20000", "C", 20000) +
  callGraph("C", "Weight 60000 60000") +
  callGraph("main", "Weight 1 1", "A", 100, "B", 200);

// Each host takes every row with the default algorithm; the named algorithms share the hosts out.
const setups = [
  ...HOSTS.map((host) => [host, "auto"]),
  ...ALGORITHM_NAMES.slice(1).map((algorithm, at) => [HOSTS[at % 2], algorithm]),
];

describe.each(setups)("host %s, algorithm %s", (host, algorithm) => {
  const run = (box: Sandbox, source: string, names: string[], options: string[]) => {
    box.env.TSREORDER_HOST = host;
    return link(box, source, names, [`algorithm=${algorithm}`, ...options]);
  };

  test("what never runs goes to a segment of its own", ({ box }) => {
    const dump = run(box, twoHotOneCold, ["foo", "never", "bar"], ["split_segment=yes"]);
    const groups = [...dump.matchAll(/^# Callgraph group : (.*)$/gm)];
    expect(groups.map((group) => group[1].split(" ").sort())).toEqual([["bar", "foo", "main"]]);
    expect(dump).toContain("# main (1, 0) ---- (1000)---- foo (1000, 1000)\n");
    expect(unlikelyPart(dump)).toContain(
      ".text.never entry count = 0 computed = 0 max count = 0 split = 0",
    );
    expect(dump).toMatch(
      new RegExp(
        `Moving ${unlikelyPart(dump).split("\n").length - 1} section\\(s\\) to new segment\n$`,
      ),
    );
    expect(box.together("control", ["main", "foo", "bar"])).toBe(false);
    expect(box.order("app", ["main", "foo", "bar"]).join(" ")).toBe(groups[0][1]);
    expect([sectionOf(box, "never"), sectionOf(box, "foo")]).toEqual([
      ".text.unlikely_executed",
      ".text",
    ]);
    const segments = box.run("readelf -lW app");
    const number = Number(/^ +(\d+) +\.text\.unlikely_executed $/m.exec(segments)?.[1]);
    expect(segments.match(/^ {2}[A-Z_]+ +0x.*/gm)?.[number]).toMatch(/LOAD.* R E 0x1000$/);
  });

  test.for(["a1000", "p100"])("edge_cutoff=%s leaves no group", (cutoff, { box }) => {
    const source = functions(["foo", "other"]) + callGraph("main", "Weight 1 1", "foo", 1000);
    const dump = run(box, source, ["foo", "other"], [`edge_cutoff=${cutoff}`]);
    expect(dump).toContain("\nNot considering edge with weight 1000 and below\n");
    expect(dump).not.toContain("Callgraph group");
    expect(box.order("control", ["main", "foo", "other"])).toEqual(["foo", "other", "main"]);
    expect(box.order("app", ["main", "foo", "other"])).toEqual(["other", "main", "foo"]);
  });

  test.for([
    ["leftovers go by rising weight", threeCounts, [], ["f100", "f200", "f300"]],
    [
      "sort_name_prefix buckets them",
      threeCounts,
      ["sort_name_prefix=yes"],
      ["f200", "f100", "f300"],
    ],
    ["the hottest block counts", hotBlocks, [], ["B", "A", "C"]],
    ["use_maxcount=no ignores it", hotBlocks, ["use_maxcount=no"], ["A", "B", "C"]],
  ] as [string, string, string[], string[]][])("%s", ([, source, options, order], { box }) => {
    const dump = run(box, source, order, ["edge_cutoff=p100", ...options]);
    expect(box.order("control", order)).not.toEqual(order);
    expect(box.order("app", order)).toEqual(order);
    expect(listed(dump, order)).toEqual(order);
  });

  test("unlikely_cutoff takes in a function of .text.hot that ran once", ({ box }) => {
    const source =
      inSection("hot", "once") +
      functions(["often", "never"]) +
      callGraph("once", "Weight 1 1") +
      callGraph("main", "Weight 1 50", "once", 1, "often", 50);
    const names = ["never", "once", "often"];
    const dump = run(box, source, names, ["edge_cutoff=p100", "unlikely_cutoff=1"]);
    expect(listed(unlikelyPart(dump), names)).toEqual(["never", "once"]);
    expect(dump).not.toContain("Moving");
    expect(box.order("control", names)).toEqual(["once", "often", "never"]);
    expect(box.order("app", names)).toEqual(names);
  });
});

test("with sort_name_prefix, only .text.unlikely can be unlikely", ({ box }) => {
  const options = [
    "edge_cutoff=p100",
    "sort_name_prefix=yes",
    "unlikely_segment_cutoff=250",
    "split_segment=yes",
  ];
  link(box, threeCounts, ["f100", "f200", "f300"], options);
  expect(["f100", "f200"].map((name) => sectionOf(box, name))).toEqual([
    ".text",
    ".text.unlikely_executed",
  ]);
});

test("both kinds of edge_cutoff apply, to the calls in both directions", ({ box }) => {
  const source =
    functions(["a", "b", "c", "d"]) +
    callGraph("a", "b", 600) +
    callGraph("b", "a", 400) +
    callGraph("c", "d", 700);
  const dump = link(box, source, ["a", "b", "c", "d"], ["edge_cutoff=a700", "edge_cutoff=p10"]);
  expect(dump).toContain("# a (0, 400) ---- (1000)---- b (0, 600)");
  expect(dump.match(/^# Callgraph group.*/gm)).toEqual([expect.stringMatching(/: (a b|b a)$/)]);
});

test("Pettis-Hansen joins movable code first, then what shares a library call", ({ box }) => {
  const names = ["a", "x", "b", "y", "c"];
  const source =
    functions(names) + callGraph("a", "printf", 9000, "b", 5) + callGraph("c", "printf", 8000);
  const dump = link(box, source, names, ["algorithm=pettis-hansen"]);
  expect(dump).toMatch(/^# Callgraph group : (b a c|c a b)$/m);
  expect(box.together("app", ["a", "b", "c"])).toBe(true);
});

test("a split function's cold part is a leftover that weighs its ColdWeight", ({ box }) => {
  box.write({
    "a.c": `__attribute__((cold, noinline)) void rare(int x) { __asm__ volatile("" :: "r"(x)); }
      __attribute__((noinline)) int f(int x) { if (x > 5) { rare(x); rare(x * x); } return x + 1; }
      ${functions(["light", "heavy"])} ${mainCalling(["f", "light", "heavy"])}
      ${callGraph("f", "Weight 1000 1000", "ColdWeight 7")}
      ${callGraph("light", "Weight 3 3")} ${callGraph("heavy", "Weight 9 9")}`,
  });
  box.run(
    `gcc -O2 -ffunction-sections a.c -o app ${withPlugin(["file=dump"])} && ./app 1 2 3 4 5 6`,
  );
  expect(box.read("dump")).toContain(
    ".text.unlikely.f entry count = 7 computed = 0 max count = 7 split = 1",
  );
  expect(box.order("app", ["f", "f.cold", "light", "heavy"])).toEqual([
    "light",
    "f.cold",
    "heavy",
    "f",
  ]);
});

test("a COMDAT's weights add up over its objects, and it is listed once", ({ box }) => {
  const inline = `extern "C" __attribute__((noinline)) inline int shared(int x) { return x * 3; }`;
  const part = (name: string, count: number) =>
    `${inline} extern "C" int ${name}(int x) { return shared(x) + ${count}; } ${callGraph("shared", `Weight ${count} ${count}`)}`;
  box.write({ "a.cc": part("a", 30), "b.cc": part("b", 12), "m.c": mainCalling(["a", "b"]) });
  box.run(`gcc -O1 -ffunction-sections a.cc b.cc m.c -o app ${withPlugin(["file=dump"])} && ./app`);
  expect(box.read("dump").match(/^\.text\.shared .*/gm)).toEqual([
    ".text.shared entry count = 42 computed = 0 max count = 42 split = 0",
  ]);
  expect(box.order("app", ["shared", "a", "b", "main"]).at(-1)).toBe("shared");
});

test("records follow each other in a section; self edges and zeros add none", ({ box }) => {
  const strings = [
    "Function a",
    "a",
    9,
    "b",
    0,
    "Function b",
    "Weight 18446744073709551615 2",
    "c",
    5,
  ];
  const dump = link(
    box,
    functions(["a", "b", "c"]) + rawSection(".gnu.callgraph.text.a", strings),
    ["a", "b", "c"],
    [],
  );
  expect(dump.match(/^# .*----.*/gm)).toEqual([
    "# b (18446744073709551615, 0) ---- (5)---- c (0, 5)",
  ]);
});

test("file=stderr prints the dump, and group=none turns everything off", ({ box }) => {
  link(box, twoHotOneCold, ["foo", "never", "bar"], []);
  expect(box.try(`gcc a.o -o app ${withPlugin(["file=stderr"])}`).stderr).toBe(box.read("dump"));
  box.run(`gcc a.o -o off ${withPlugin(["group=none", "file=unwritten"])} && cmp off control`);
  expect(box.exists("unwritten")).toBe(false);
});
