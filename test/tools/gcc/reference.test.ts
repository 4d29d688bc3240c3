// The behaviour of the plugin that tsreorder replaces, from C++ source through stock GCC's PGO.

import { expect } from "vitest";
import { test, withPlugin } from "../../support/sandbox";

const PRELUDE = `
  volatile int sink, one = 1;
  #define FUNCTION extern "C" __attribute__((noipa))
  #define IN(name) __attribute__((section(name)))
  #define TIMES(n) for (int i = 0, last = n * one; i < last; i++)`;

/** Unrolling would divide a loop's count among its copies. */
const OPTIMIZE = "-O2 -fno-unroll-loops -fno-peel-loops";

/** Trains and compiles a program, and returns what links it with some options and gives the dump. */
function build(box, source, flags = "") {
  box.write({ "app.cc": `${PRELUDE}\n${source}` });
  box.run(`g++ ${OPTIMIZE} ${flags} -fprofile-generate -c app.cc
    g++ ${flags} -fprofile-generate app.o -o trained && ./trained
    g++ ${OPTIMIZE} ${flags} -fprofile-use $(tsreorder cflags) -c app.cc
    g++ ${flags} -ffunction-sections -fuse-ld=gold app.o -o control`);
  return (...options) => {
    const lto = flags && `${flags} $(tsreorder cflags)`;
    box.run(`g++ ${lto} app.o -o app ${withPlugin(["file=dump", ...options])} && ./app`);
    return box.read("dump");
  };
}

const groups = (dump) =>
  [...dump.matchAll(/^# Callgraph group : (.*)/gm)].map(([, names]) =>
    names.trim().split(" ").sort(),
  );
const unlikely = (dump) =>
  /=== Unlikely sections start ===(.*)=== Unlikely sections end/s.exec(dump)[1];

const TWO_CALLED = `
  FUNCTION void first() { sink++; }
  FUNCTION void never() { sink--; }
  FUNCTION void second() { sink += 2; }
  int main() { TIMES(1000) { first(); second(); } if (!one) never(); }`;

test.for(["", "-flto"])(
  "what runs is one group, and the rest has a segment, with '%s'",
  (flags, { box }) => {
    const dump = build(box, TWO_CALLED, flags)("split_segment=yes");
    expect(groups(dump)).toEqual([["first", "main", "second"]]);
    expect(unlikely(dump)).toMatch(/\.never entry count = 0 computed = 0 max count = 0 split = 0/);
    expect(dump).toMatch(/Moving \d+ section\(s\) to new segment/);
    expect(box.together("app", ["main", "first", "second"])).toBe(true);
    expect(box.run("objdump -t control")).toMatch(/\.text\s.*\snever$/m);
    expect(box.run("objdump -t app")).toMatch(/\.text\.unlikely_executed\s.*\snever$/m);
    expect(box.run("readelf -lW app")).toMatch(/^ +\d+ +\.text\.unlikely_executed $/m);
  },
);

test("an edge at the cut-off makes no group", ({ box }) => {
  const link = build(
    box,
    "FUNCTION void callee() { sink++; } int main() { TIMES(1000) callee(); }",
  );
  expect(groups(link("edge_cutoff=a999"))).toEqual([["callee", "main"]]);
  for (const cutoff of ["a1000", "p100"]) {
    const dump = link(`edge_cutoff=${cutoff}`);
    expect(groups(dump)).toEqual([]);
    expect(dump).toContain("Not considering edge with weight 1000 and below");
  }
});

test("leftovers go by rising weight, or first by their prefix", ({ box }) => {
  const link = build(
    box,
    `FUNCTION IN(".text.f300") void f300() { sink++; }
    FUNCTION IN(".text.unlikely.f200") void f200() { sink++; }
    FUNCTION IN(".text.f100") void f100() { sink++; }
    int main() { TIMES(300) f300(); TIMES(200) f200(); TIMES(100) f100(); }`,
  );
  const order = (binary) => box.order(binary, ["f100", "f200", "f300"]);
  expect(order("control")).toEqual(["f200", "f300", "f100"]);
  link("edge_cutoff=p100");
  expect(order("app")).toEqual(["f100", "f200", "f300"]);
  link("edge_cutoff=p100", "sort_name_prefix=yes");
  expect(order("app")).toEqual(["f200", "f100", "f300"]);
});

test("the hottest block counts towards a weight, unless use_maxcount=no", ({ box }) => {
  const link = build(
    box,
    `FUNCTION void C() { sink++; }
    FUNCTION void A() { TIMES(400) C(); }
    FUNCTION void B() { TIMES(100) C(); }
    int main() { TIMES(100) A(); TIMES(200) B(); }`,
  );
  const order = (binary) => box.order(binary, ["A", "B", "C"]);
  expect(order("control")).toEqual(["A", "C", "B"]);
  const dump = link("edge_cutoff=p100");
  expect(dump).toMatch(/\.A entry count = 100 computed = 100 max count = 40000 /);
  expect(dump).toMatch(/\.B entry count = 200 computed = 200 max count = 20000 /);
  expect(dump).toMatch(/\.C entry count = 60000 computed = 60000 /);
  expect(order("app")).toEqual(["B", "A", "C"]);
  link("edge_cutoff=p100", "use_maxcount=no");
  expect(order("app")).toEqual(["A", "B", "C"]);
});

test("a function in .text.hot that ran once is unlikely at unlikely_cutoff=1", ({ box }) => {
  const link = build(
    box,
    `FUNCTION IN(".text.hot.once") void once() { sink++; } int main() { once(); }`,
  );
  expect(unlikely(link("edge_cutoff=p100", "unlikely_cutoff=1"))).toContain(
    ".text.hot.once entry count = 1 ",
  );
  expect(unlikely(link("edge_cutoff=p100"))).not.toContain("once");
});

test("a split function's cold part is a leftover of its own", ({ box }) => {
  const dump = build(
    box,
    `FUNCTION void rare() { sink--; }
    FUNCTION void split() { if (!one) { rare(); rare(); } sink++; }
    int main() { TIMES(1000) split(); }`,
  )();
  expect(groups(dump)).toEqual([["main", "split"]]);
  expect(unlikely(dump)).toContain(
    ".text.unlikely.split entry count = 0 computed = 0 max count = 0 split = 1",
  );
});
