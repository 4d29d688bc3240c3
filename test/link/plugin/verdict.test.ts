// The gate judges the output, agrees with `check`, and gives advice that fits the cause.

import { describe, expect } from "vitest";
import {
  ALL,
  compileSample,
  expectFailure,
  functions,
  LINKERS,
  mainCalling,
  said,
  writeSample,
} from "../../support/programs";
import { test, withPlugin } from "../../support/sandbox";

describe.each(LINKERS)("under %s", (linker) => {
  const gated = (...options: string[]) =>
    withPlugin(["profile=p", "min_coverage=90", ...options], linker);

  test("the link and check give one coverage, and show what they excused", ({ box }) => {
    compileSample(box);
    box.write({ p: "h1 h2 100\nh1 gone 5\nh1 printf 9000\n" });
    box.run(`gcc lib.o main.o -o app ${gated("report=r.json")}`);
    const { coverage } = JSON.parse(box.read("r.json"));
    expect(JSON.parse(box.run("tsreorder check app --profile p --json")).coverage).toEqual(
      coverage,
    );
    expect(coverage.percent).toBeCloseTo(10000 / 105);
    expect(box.run("tsreorder check app --profile p")).toMatch(
      /leaving aside 98\.8% .* 95\.2% is ordered/,
    );
  });

  test.for([
    "main;h1 10\nclone;start_thread;worker_old;hot_old 9990\n",
    "main;h1 10\nmain;qsort;compare_old 9990\n",
    "main;h1 10\nmain;_Old_reserved 9990\n",
    "main;h1 10\nmain;[unknown] 9990\n",
  ])("a miss is not excused without evidence: %j", (profile, { box }) => {
    compileSample(box);
    box.write({ p: profile });
    expectFailure(box, `gcc lib.o main.o ${gated()}`, /min_coverage=90 is not met/);
  });

  test("code that matches but was not ordered fails the gate", ({ box }) => {
    writeSample(box);
    box.run("cp hot.txt p");
    const link = box.try(`gcc -O1 lib.c main.c ${gated()} -o app`);
    expect(link.stderr).toMatch(
      /is not met: p: 100% of its weight matches .* only 0% is ordered.*-ffunction-sections/,
    );
    expect([link.status, box.exists("app")]).toEqual([1, false]);
  });
});

test("under GNU ld, LTO with demangled names cannot pass unordered", ({ box }) => {
  box.write({
    "a.cc": functions(ALL) + mainCalling(ALL).replace("int printf", 'extern "C" int printf'),
    p: "h1(int);h2(int) 10\n",
  });
  const flags = withPlugin(["profile=p", "min_coverage=90"], "bfd");
  expectFailure(box, `g++ -O1 -flto -ffunction-sections a.cc ${flags}`, /is not met/);
  expectFailure(
    box,
    `g++ -O1 -flto -ffunction-sections a.cc -s ${flags}`,
    /needs the output's symbols/,
  );
});

test("GNU ld's newer options neither skip the gate nor win in silence", ({ box }) => {
  compileSample(box);
  box.write({ p: "main gone 9\n", "order.ld": ".text : { *(.text.c3) }" });
  const help = box.run("ld.bfd --help");
  const keeping = help.includes("-plugin-save-temps") ? "-Wl,-plugin-save-temps" : "";
  const flags = withPlugin(["profile=p", "min_coverage=90"], "bfd");
  expectFailure(box, `gcc -O1 -flto lib.c main.c ${flags} ${keeping}`, /is not met/);
  if (!help.includes("--section-ordering-file")) return;
  const rival = `${withPlugin(["profile=hot.txt"], "bfd")} -Wl,--section-ordering-file=order.ld`;
  expect(box.try(`gcc lib.o main.o ${rival}`).stderr).toMatch(/--section-ordering-file wins/);
});

test("a link that fails by itself gets no verdict from GNU ld", ({ box }) => {
  writeSample(box);
  const link = box.try(
    `gcc -flto main.c ${withPlugin(["profile=hot.txt", "min_coverage=90"], "bfd")}`,
  );
  expect(link.stderr).toMatch(/undefined reference/);
  expect(link.stderr).not.toMatch(/tsreorder:/);
});

test("only a stale profile is to be recorded again", ({ box }) => {
  box.needs("clang-19");
  compileSample(box);
  const strangers = Array.from({ length: 12 }, (_, n) => `main other${n} 5\n`).join("");
  box.write({ strangers });
  const warning = (command: string, ...options: string[]) =>
    said(box.try(`${command} ${withPlugin(options)}`)).join();
  expect(warning("gcc lib.o main.o", "profile=strangers")).toMatch(
    /a profile of another program; pass one/,
  );
  expect(
    warning("clang-19 -O1 -mcmodel=large -ffunction-sections lib.c main.c", "profile=hot.txt"),
  ).toMatch(/-mcmodel=large .*; add hot_segment=yes/);
  expect(warning("gcc lib.o main.o", "jobs=1")).toMatch(/LTO plugin must come before/);
  box.run("gcc -g lib.o main.o -o app; objcopy --only-keep-debug app app.debug");
  expect(box.try("tsreorder record --binary app.debug -- ./app").stderr).toMatch(/is a debug file/);
});

test("a binary that has lost its local symbols is named as such", ({ box }) => {
  const names = Array.from({ length: 30 }, (_, n) => `s${n}`);
  box.write({ "a.c": functions(names, "static") + mainCalling(names) });
  box.run("gcc -O1 a.c -o full; strip -x full -o bare; tsreorder record -o p -- ./full");
  for (const command of [
    "record -o q -- ./bare",
    "check bare --profile p",
    "order bare --profile p --format lld",
  ]) {
    expect(box.run(`tsreorder ${command} 2>&1`)).toMatch(/bare has lost its local symbols/);
  }
});

test("perf.data is refused once its binary, which has no build ID, is replaced", ({ box }) => {
  box.needs("perf");
  box.write({ "a.c": "int main(void) { for (volatile int i = 0; i < 3e7; i++); }" });
  const build = "gcc a.c -o app -Wl,--build-id=none";
  box.run(
    `${build}; HOME=$PWD perf record -q -e cpu-clock ./app; tsreorder merge -o p perf.data; ${build}`,
  );
  expect(box.try("tsreorder merge -o p perf.data").stderr).toMatch(
    /app has no build ID, and has been replaced/,
  );
});

test("a Node that dies leaves V8's failed check and the top of its stack", ({ box }) => {
  compileSample(box);
  box.write({
    log: `\n#\n# Fatal error in ../heap.cc, line 71\n# Check failed: is_main_thread.\n#\n#FailureMessage Object: 0x7ffd
----- Native stack trace -----\n\n 1: 0xd2e1a1  [node]\n 2: 0x21e5f91 V8_Fatal(char const*, ...) [node]
 3: 0x10f00 v8::internal::Heap::Collect() [node]\n`,
    node: "#!/bin/sh\ncat log >&2; kill -TRAP $$",
  });
  expectFailure(
    box,
    `chmod +x node; TSREORDER_HOST=child TSREORDER_NODE=./node gcc lib.o main.o ${withPlugin([])}`,
    /signal 5 .*heap\.cc, line 71 Check failed: is_main_thread\.; in 0xd2e1a1 .* < V8_Fatal.* < v8::internal::Heap::Collect/,
  );
});
