// Where an order can come from: clang's PGO sections, profiles, and order= lists.

import { describe, expect } from "vitest";
import {
  ALL,
  compileSample,
  expectOrdered,
  functions,
  HOT,
  LINKERS,
  mainCalling,
  rawSection,
  said,
  writeSample,
} from "../../support/programs";
import { test, withPlugin } from "../../support/sandbox";

const pgoProgram = `
  #define F(name, body) __attribute__((noinline)) int name(int x) { return body; }
  static F(h3, x * 3 + 1) F(c1, x * 5) F(h2, h3(x) + 2) F(c2, x * 7) F(h1, h2(x) + h3(x + 1))
  int printf(const char *, ...);
  int main(int n, char **v) {
    int sum = n > 9 ? c1(n) + c2(n) : 0;
    for (int i = 0; i < 9000; i++) sum += h1(i);
    printf("%d\\n", sum);
  }`;

test.for([
  ["objects", "-c a.c && clang-19 a.o"],
  ["ThinLTO", "-flto=thin a.c"],
])("clang's PGO orders a link from its objects alone: %s", ([, rest], { box }) => {
  box.needs("clang-19", "llvm-profdata-19");
  box.write({ "a.c": pgoProgram });
  box.run(`clang-19 -O2 -fprofile-generate a.c -o train && LLVM_PROFILE_FILE=raw ./train
    llvm-profdata-19 merge raw -o counts`);
  const command = `clang-19 -O2 -ffunction-sections -fprofile-use=counts ${rest} -Wl,--no-text-reorder`;
  expect(expectOrdered(box, command, { options: ["file=dump"], hot: [...HOT, "main"] })).toEqual(
    [],
  );
  expect(box.read("dump")).toContain("---- (9000)---- h1 (0, 9000)");
});

test("the older type of clang's section names symbols by index", ({ box }) => {
  writeSample(box);
  const compile = (edges: number[][]) => {
    const data = edges.map(([from, to, n]) => `.long ${from}, ${to}\\n.quad ${n}\\n`).join("");
    const section = `__asm__(".pushsection .llvm.call-graph-profile,\\"e\\",@0x6fff4c02\\n${data}.popsection");`;
    box.write({ "lib.c": functions(ALL) + section });
    box.run("gcc -O1 -ffunction-sections -c lib.c main.c");
  };
  compile([]);
  const index = (name: string) =>
    Number.parseInt(box.run(`readelf -sW lib.o | grep ' ${name}$'`), 10);
  compile([
    [index("h1"), index("h2"), 70],
    [index("h2"), index("h3"), 60],
  ]);
  expectOrdered(box, "gcc lib.o main.o", { options: ["file=dump"] });
  expect(box.read("dump")).toContain("# h1 (0, 0) ---- (70)---- h2 (0, 70)");
});

test.for([
  [["Weight 1 2"], /expected 'Function NAME'/],
  [["Function c1", "c2"], /expected a 64-bit count, found nothing/],
  [["Function c1", "c2", "12x"], /found '12x'/],
  [["Function c1", "Weight 18446744073709551616 1"], /64-bit count/],
] as [string[], RegExp][])("a malformed section only warns: %j", ([strings, cause], { box }) => {
  writeSample(box);
  box.write({ "bad.c": rawSection(".gnu.callgraph.text.c1", strings) });
  box.run("gcc -O1 -ffunction-sections -c *.c");
  const [warning, ...rest] = expectOrdered(box, "gcc lib.o main.o bad.o");
  expect(warning).toMatch(
    /warning: tsreorder: bad\.o: section \.gnu\.callgraph\.text\.c1 is malformed/,
  );
  expect(warning).toMatch(cause);
  expect(rest).toEqual([]);
});

test("several profiles weigh equally, however long each ran", ({ box }) => {
  compileSample(box);
  box.write({ long: "c1 c2 9000000\nh1 h2 1000000\n", short: "h1 h2 4\nh2 h3 6\n" });
  const options = ["profile=long", "profile=short", "file=dump", "edge_cutoff=p20"];
  expectOrdered(box, "gcc lib.o main.o", { options });
  expect(box.read("dump")).toMatch(/^# Callgraph group : (h\d ?){3}$/m);
});

describe.each(LINKERS)("order= under %s", (linker) => {
  test.for([
    ["symbols", "h3\n# a comment\n\n  c1\r\nh1", ["c2", "h3", "c1", "h1"]],
    ["sections", ".text.h3\n.text.c1\n.text.h1\n", ["c2", "h3", "c1", "h1"]],
    [
      "globs, which exact names beat",
      ".text.c[!2]\n*.h?\n.text.h1\n",
      ["c2", "c1", "c3", "h2", "h3", "h1"],
    ],
  ] as [string, string, string[]][])("takes %s", ([, list, order], { box }) => {
    compileSample(box);
    box.write({ list });
    const link = box.try(
      `gcc lib.o main.o -o app ${withPlugin(["order=list"], linker)} && ./app >&-`,
    );
    expect(said(link)).toEqual([]);
    expect(box.order("app", order)).toEqual(order);
    expect(box.together("app", order.slice(1))).toBe(true);
  });
});

test("order= warns once of the lines that it cannot place", ({ box }) => {
  compileSample(box);
  box.write({ list: "h3\ngone\n_init\nh1\nh2\n" });
  expect(
    expectOrdered(box, "gcc lib.o main.o", { options: ["order=list", "report=r.json"] }),
  ).toEqual([expect.stringMatching(/list: only 60% .*\(3 of 5 lines\); correct it; see r\.json/)]);
  const { misses } = JSON.parse(box.read("r.json"));
  expect(misses).toMatchObject([
    { name: "gone", reason: "missing" },
    { name: "_init", reason: "unmovable" },
  ]);
});

test("a flat profile brings along the short functions that sampled code calls", ({ box }) => {
  box.write({
    "a.c": `${functions(["brief", "far1", "h2", "far2"])}
      __attribute__((noinline)) int lengthy(int x) { __asm__(".fill 999,1,0x90"); return x; }
      __attribute__((noinline)) int h1(int x) { return brief(x) + lengthy(x) + h2(x); }
      ${mainCalling(["h1", "far1", "far2"])}`,
    "hot.txt": "h1 10\nh2 5\n",
  });
  const hot = ["brief", "h1", "h2"];
  expectOrdered(box, "gcc -O1 -ffunction-sections a.c", { hot });
  const listed = box.run("tsreorder order control --profile hot.txt --format lld");
  expect(listed.trim().split("\n").sort()).toEqual(hot);
  expect(box.run("tsreorder check app --profile hot.txt")).toMatch(
    /is together.* 0 other function/,
  );
});
