// `--split` in every kind of link.

import { describe, expect } from "vitest";
import { said } from "../support/programs";
import { type Sandbox, test } from "../support/sandbox";
import { addressesIn } from "../support/ways";
import {
  allSplit,
  BRANCHY,
  expectOutcomes,
  expectSame,
  LINKERS,
  linkSplit,
  RUNS_BRANCHY,
  splitIn,
  splitting,
  summaryOf,
} from "./support";

function compile(box: Sandbox, command = "gcc -O2") {
  box.write({ "work.c": BRANCHY, "main.c": RUNS_BRANCHY });
  box.run(`${command} -ffunction-sections -c work.c main.c`);
}

function sizeOf(box: Sandbox, name: string) {
  return Number.parseInt(box.run(`nm -S app | awk '$4 == "${name}" { print $2 }'`), 16);
}

describe.each(LINKERS)("%s", (linker) => {
  test.for([
    ["gcc -O2 -fPIE", "-pie -Wl,--gc-sections"],
    ["gcc -O2 -fno-pie -fcf-protection", "-no-pie"],
    ["clang-19 -O2 -fPIC", "-static"],
  ])("splits the code of %s, linked with %s", ([compiler, flags], { box }) => {
    box.needs(compiler.split(" ")[0]);
    compile(box, compiler);
    const link = `gcc main.o work.o ${flags} -Wl,--fatal-warnings`;
    // The start-up code, and a static C library, are most of this program, and no cause for advice.
    expect(linkSplit(box, link, "./plain", allSplit("work", "own"), linker)).toEqual([]);
    expectSame(box, "", "untrained");
    expect(sizeOf(box, "work")).toBeLessThan(sizeOf(box, "work.original"));
    const at = addressesIn(box, "app");
    const isHot = (name: string) =>
      at[name] >= at.__tsreorder_ordered_start && at[name] < at.__tsreorder_ordered_end;
    expect([isHot("work"), isHot("work.original")]).toEqual([true, false]);
    expect(box.run("strip app && ./app untrained")).toBe(box.run("./plain untrained"));
  });

  test("splits a shared library, whose thread-local data is reached through calls", ({ box }) => {
    compile(box, "gcc -O2 -fPIC");
    box.run(`gcc -shared work.o -o libwork.so && gcc main.o -L. -lwork -Wl,-rpath,'$ORIGIN' -o app
      tsreorder record --blocks -o app.profile --binary libwork.so -- ./app`);
    const before = box.run("./app untrained");
    box.run(`gcc -shared work.o ${splitting(linker)} -o libwork.so`);
    expect(splitIn(box, "libwork.so")).toContain("work");
    expect(box.run("./app untrained")).toBe(before);
    expect(box.run("nm -D libwork.so")).not.toContain("original");
  });

  test.for(["rcs", "rcsT"])(
    "keeps each input's position, and writes none, with ar %s",
    (mode, { box }) => {
      const part = (n: number) => `int puts(const char *); extern char **environ;
      __attribute__((constructor)) void first${n}(void) { if (!environ) { puts("a"); puts("b"); } puts("${n}"); }`;
      box.write({ "1.c": part(1), "2.c": part(2), "3.c": part(3) });
      compile(box);
      box.run(
        `gcc -O2 -ffunction-sections -c [123].c; ar ${mode} libx.a 2.o work.o; mkdir tmp; md5sum *.[oa] > sums`,
      );
      box.env.TMPDIR = box.path("tmp");
      const expected = allSplit("first1", "first2", "first3", "work");
      linkSplit(box, "gcc 1.o main.o -Wl,-u,first2 -L. -lx 3.o", "./plain", expected, linker);
      expect(box.run("./app")).toMatch(/^1\n2\n3\n/);
      expect(box.run("md5sum --quiet -c sums; ls -A tmp")).toBe("");
    },
  );

  test("names the user's files when the link fails, and cleans up", ({ box }) => {
    compile(box);
    box.run("ar rcs libx.a work.o; mkdir tmp");
    linkSplit(box, "gcc main.o libx.a", "./plain", allSplit("work"), linker);
    box.env.TMPDIR = box.path("tmp");
    const { status, stderr } = box.try(
      `gcc main.o libx.a -Wl,--wrap=printf ${splitting(linker)} -o broken`,
    );
    expect(status).toBe(1);
    expect(stderr).toMatch(/(^| )libx\.a\(work\.o\)|work\.o:.* in archive libx\.a$/m);
    expect(stderr).not.toContain(box.path("tmp"));
    expect(box.run("ls -A tmp")).toBe("");
  });

  test("gives the same bytes from another folder, and with other temporary files", ({ box }) => {
    compile(box, "gcc -O2 -g");
    linkSplit(box, "gcc main.o work.o", "./plain", allSplit("work"), linker);
    box.run(
      `mkdir other; cp *.o app.profile other; cd other; TMPDIR=. gcc main.o work.o ${splitting(linker)} -o app`,
    );
    expect(box.bytes("other/app").equals(box.bytes("app"))).toBe(true);
  });
});

test.for(["gold", "lld"])(
  "%s still folds twins of which only one ran, and keeps one COMDAT",
  (linker, { box }) => {
    const shared = `#include <stdio.h>
    template <class T> __attribute__((noinline)) int twin(int x) { if (x < 0) { puts("a"); puts("b"); } return x * 9; }`;
    box.write({
      "a.cc": `${shared} int other(int); int main(int n, char **v) { printf("%d\\n", twin<int>(2 - n * n) + (n > 1 ? other(-n) : 0)); }`,
      "b.cc": `${shared} int other(int x) { return twin<int>(x) + twin<long>(x); }`,
    });
    box.run("g++ -O2 -ffunction-sections -c a.cc b.cc");
    linkSplit(box, "g++ a.o b.o -Wl,--icf=all,--gc-sections", "./plain", allSplit("main"), linker);
    expectSame(box, "", "untrained");
    const at = addressesIn(box, "app");
    expect(at._Z4twinIlEii).toBe(at._Z4twinIiEii);
    expect(splitIn(box).filter((name) => name === "_Z4twinIiEii").length).toBeLessThanOrEqual(1);
    expect(summaryOf(box).functions).toBeGreaterThan(1);
  },
);

test.for([
  ["gold", "g++ -fno-pie -no-pie"],
  ["lld", "clang++-19"],
])("%s with --icf=safe folds no function whose address is taken", ([linker, compiler], { box }) => {
  box.needs(compiler.split(" ")[0]);
  const define = (name: string, factor: number, qualifier = "") =>
    `extern "C" { ${qualifier} __attribute__((noinline)) int ${name}(int x) { if (x < 0) { putchar('a'); putchar('b'); } return x * ${factor}; } }`;
  box.write({
    "a.cc": `#include <stdio.h>
      ${define("taken", 9)} ${define("alsoTaken", 9)} ${define("own", 9, "static")} ${define("alsoOwn", 9, "static")}
      ${define("called", 7)} ${define("alsoCalled", 7)}
      int (*volatile pointers[])(int) = {taken, alsoTaken, own, alsoOwn};
      int main(int n, char **v) {
        for (int i = 0; i < 4; i++) printf("%d %d ", pointers[i](n), pointers[i] == pointers[i ^ 1]);
        printf("%d\\n", called(n) + alsoCalled(n));
      }`,
  });
  box.run(`${compiler} -O2 ${linker === "gold" ? "-fno-ipa-icf" : ""} -ffunction-sections -c a.cc`);
  const expected = allSplit("taken", "called");
  linkSplit(box, `${compiler} a.o -Wl,--icf=safe`, "./plain", expected, linker);
  const at = addressesIn(box, "app");
  expect(
    new Set(Object.keys(at).flatMap((name) => (/(taken|own)i?$/i.test(name) ? at[name] : []))).size,
  ).toBe(4);
  expect(at.alsoCalled).toBe(at.called);
  expectSame(box, "");
});

test("splits Rust, which then unwinds from a panic", ({ box }) => {
  box.needs("rustc");
  box.write({
    "main.rs": `struct Noisy(i64);
      impl Drop for Noisy { fn drop(&mut self) { println!("end {}", self.0); } }
      #[inline(never)] #[no_mangle] fn work(x: i64) -> i64 { let _n = Noisy(x); if x < 0 { panic!("negative {}", x); } x * 3 }
      fn main() {
        std::panic::set_hook(Box::new(|_| {}));
        for i in 2 - 2 * std::env::args().count() as i64..5 { println!("{:?}", std::panic::catch_unwind(|| work(i)).ok()); }
      }`,
    "split-gcc": `#!/bin/sh\nexec gcc "$@" ${splitting("bfd")}\n`,
  });
  box.run(`chmod +x split-gcc; rustc -O -g main.rs -o plain; tsreorder record --blocks -o app.profile -- ./plain
    rustc -O -g main.rs -C linker=./split-gcc -o app`);
  expect(splitIn(box)).toContain("work");
  expect(summaryOf(box).functions).toBeGreaterThan(20);
  expectSame(box, "", "untrained");
});

test("a profile survives a rebuild, and a function that has changed is ordered whole", ({
  box,
}) => {
  compile(box);
  linkSplit(box, "gcc main.o work.o", "./plain", allSplit("work", "own"));
  box.write({
    "work.c": `int added(int x) { return x; }\n${BRANCHY.replace("calls++;", "if (x != 77) calls++;")}`,
  });
  box.run(
    `gcc -O2 -ffunction-sections -c work.c; gcc main.o work.o -o plain; gcc main.o work.o ${splitting()} -o app`,
  );
  expectOutcomes(box, { own: "split", work: "changed" });
  expect(box.together("app", ["work"])).toBe(true);
  expectSame(box, "untrained");
});

test("says once that LTO's code is not split", ({ box }) => {
  compile(box, "gcc -O2 -flto");
  const lines = linkSplit(box, "gcc -O2 -flto -ffunction-sections main.o work.o", "./plain", {
    work: "lto",
  });
  expect(lines).toEqual([expect.stringContaining("LTO makes is ordered, but not split")]);
  expect(splitIn(box)).toEqual([]);
  expectSame(box, "untrained");
});

test("says that it only orders, given no blocks or another processor's code", ({ box }) => {
  box.needs("aarch64-linux-gnu-gcc");
  compile(box);
  box.run("gcc main.o work.o -o plain; tsreorder record -o app.profile -- ./plain");
  const flags = `$(tsreorder ldflags --split --linker bfd --profile app.profile) -Wl,-plugin-opt,strict=yes -o app`;
  expect(said(box.try(`gcc main.o work.o ${flags}`)).join()).toMatch(/not split.*record --blocks/);
  box.write({ "bare.c": "int work(int x) { return x; } void _start(void) { work(1); }" });
  const cross = box.try(`aarch64-linux-gnu-gcc -nostdlib bare.c ${flags}`);
  expect([cross.status, cross.stderr]).toEqual([0, expect.stringContaining("only x86-64")]);
});

test("check and record work on a split binary, and record --blocks says what to use", ({ box }) => {
  compile(box);
  linkSplit(box, "gcc main.o work.o", "./plain", allSplit("work", "own"));
  const check = (binary) => box.run(`tsreorder check ${binary} --profile app.profile`);
  expect(check("app --min-coverage 99")).toContain(
    `has ${summaryOf(box).functions} split function`,
  );
  expect(check("plain")).not.toContain("split function");
  box.run("tsreorder record -o again -- ./app untrained");
  box.run(
    `gcc main.o work.o $(tsreorder ldflags --profile again) -Wl,-plugin-opt,min_coverage=99 -o next`,
  );
  expect(box.try("tsreorder record --blocks -- ./app").stderr).toContain("a link without --split");
});
