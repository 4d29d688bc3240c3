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
} from "../support/programs";
import { test, withPlugin } from "../support/sandbox";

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

test("GNU ld cannot measure coverage under LTO, and says what can", ({ box }) => {
  writeSample(box);
  const flags = withPlugin(["profile=hot.txt", "min_coverage=50"], "bfd");
  expectFailure(box, `gcc -flto lib.c main.c ${flags}`, /GNU ld hides .*tsreorder check/);
});

test("mold cannot order, and is told what can", ({ box }) => {
  box.needs("mold");
  writeSample(box);
  const link = box.try(`gcc -flto lib.c main.c ${withPlugin(["profile=hot.txt"], "mold")} -o app`);
  expect(link.status).toBe(1);
  expect(link.stderr).toMatch(/tsreorder: mold cannot order code.*-fuse-ld=gold/);
});
