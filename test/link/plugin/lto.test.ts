import { describe, expect } from "vitest";
import {
  ALL,
  expectFailure,
  expectOrdered,
  functions,
  HOT,
  HOT_PROFILE,
  LINKERS,
  mainCalling,
  said,
  writeSample,
} from "../../support/programs";
import { test, withPlugin } from "../../support/sandbox";

const LLVM_PLUGIN = "/usr/lib/llvm-19/lib/LLVMgold.so";

describe.each(LINKERS)("under %s", (linker) => {
  test.for([
    "gcc -flto -flto-partition=one",
    "gcc -flto=2 -flto-partition=max",
    "clang-19 -flto=thin",
    "clang-19 -flto=full",
  ])("%s", (compiler, { box }) => {
    box.needs(compiler.split(" ")[0]);
    // Half of the code is made by LTO, and half is in an ordinary object.
    box.write({
      "a.c": functions(["c1", "h1", "c2", "h2"]),
      "plain.c": functions(["c3", "h3", "c4"]),
      "main.c": mainCalling([...ALL, "c4"]),
      "hot.txt": HOT_PROFILE,
    });
    box.run(
      `gcc -O1 -ffunction-sections -c plain.c; ${compiler} -O1 -ffunction-sections -c a.c main.c`,
    );
    const command = `${compiler} -O1 -ffunction-sections a.o plain.o main.o`;
    expect(expectOrdered(box, command, { linker })).toEqual([]);
  });
});

test("many partitions are laid out once, in the same order under threads", ({ box }) => {
  writeSample(box);
  const flags = withPlugin(["profile=hot.txt", "verbose=yes", "split_segment=yes"]);
  const command = `gcc -O1 -flto -flto-partition=max -ffunction-sections lib.o main.o ${flags}`;
  box.run("gcc -O1 -flto -c lib.c main.c");
  const lines = said(box.try(`${command} -o app`));
  expect(lines.filter((line) => line.includes(" placed "))).toEqual([
    expect.stringContaining("placed 3 of"),
  ]);
  box.run(`${command} -Wl,--threads,--thread-count=4 -o threaded && ./threaded`);
  expect(box.order("threaded", ALL)).toEqual(box.order("app", ALL));
  expect(box.together("threaded", HOT)).toBe(true);
});

test("the plugin may come before the compiler's", ({ box }) => {
  box.needs("clang-19", LLVM_PLUGIN);
  writeSample(box);
  box.write({
    "start.c": `${ALL.map((name) => `int ${name}(int);`).join("")} int c9;
    void _start(void) { __asm__("syscall" :: "a"(60), "D"(${ALL.map((name) => `${name}(c9)`).join("+")})); }`,
  });
  box.run(`clang-19 -O1 -flto=thin -c lib.c start.c
    llvm="-plugin ${LLVM_PLUGIN} -plugin-opt=-function-sections -u c9 lib.o start.o"
    ld.gold $llvm -o control
    ld.gold -plugin "$PLUGIN" -plugin-opt=profile=hot.txt -plugin-opt=min_coverage=100 $llvm -o app`);
  expect(box.try("./app").status).toBe(ALL.length);
  expect([box.together("control", HOT), box.together("app", HOT)]).toEqual([false, true]);
});

test("archive members that only LTO's code needs are placed too", ({ box }) => {
  box.needs("clang-19");
  // Nothing calls these helpers until the compiler has made code for the divisions.
  box.write({
    "a.c": `${functions(ALL)} volatile __int128 x = 70, y = 8; int divide(int n) { return x / y + x % y + n; }`,
    "div.c": "__int128 __divti3(__int128 a, __int128 b) { return (long)a / (long)b; }",
    "mod.c": "__int128 __modti3(__int128 a, __int128 b) { return (long)a % (long)b; }",
    "main.c": mainCalling([...ALL, "divide"]),
    "hot.txt": `${HOT_PROFILE}h3 __divti3 50\n`,
  });
  box.run("gcc -O1 -ffunction-sections -c div.c mod.c; ar rcs libdiv.a div.o mod.o");
  const command = "clang-19 -O1 -flto=thin -ffunction-sections -static-libgcc a.c main.c libdiv.a";
  expectOrdered(box, command, { hot: [...HOT, "__divti3"] });
  const cold = ["_start", "c1", "main", "__modti3"];
  expect(box.order("app", cold)).toEqual(box.order("control", cold));
});

test.for(["lib.o", "thin.a", "names.ld"])(
  "GNU ld finds LTO code in %s, and measures coverage on the output",
  (input, { box }) => {
    writeSample(box);
    box.write({ "names.ld": "INPUT(lib.o)", stale: "zz yy 100\n" });
    box.run("gcc -O1 -flto -c lib.c; gcc -c main.c; gcc-ar rcsT thin.a lib.o");
    const command = `gcc -O1 -flto -ffunction-sections main.o ${input}`;
    const options = ["profile=hot.txt", "min_coverage=100"];
    expect(expectOrdered(box, command, { linker: "bfd", options })).toEqual([]);
    const stale = withPlugin(["profile=stale", "min_coverage=50", "report=r.json"], "bfd");
    expectFailure(box, `${command} ${stale}`, /is not met: stale: nothing in it matches/);
    expect(JSON.parse(box.read("r.json")).coverage.percent).toBe(0);
  },
);

test("coverage waits for the archive members that LTO's code needs", ({ box }) => {
  box.write({
    "a.c": 'int printf(const char *, ...); int main() { printf("hello\\n"); }',
    good: "main puts 100\n",
    bad: "main gone 100\n",
  });
  const link = (profile: string) =>
    `gcc -O2 -flto -ffunction-sections -static a.c ${withPlugin([`profile=${profile}`, "min_coverage=90"])}`;
  expectFailure(box, link("bad"), /min_coverage=90 is not met/);
  expect(said(box.try(`${link("good")} -o app && ./app`))).toEqual(["hello"]);
});

test("mold cannot order, and is told what can", ({ box }) => {
  box.needs("mold");
  writeSample(box);
  const link = box.try(`gcc -flto lib.c main.c ${withPlugin(["profile=hot.txt"], "mold")} -o app`);
  expect(link.status).toBe(1);
  expect(link.stderr).toMatch(/tsreorder: mold cannot order code.*link with gold/);
});
