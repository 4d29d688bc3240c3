import { expect } from "vitest";
import { BlockCountReader } from "../../../lib/tools/gcc/block-counts";
import { root, test } from "../../support/sandbox";

const SOURCES = {
  "main.cc": `
    #include <cstdio>
    int outside(int);
    volatile int sink, seven = 7;
    __attribute__((noipa)) inline int shared(int n) { for (int i = 0; i < seven; i++) sink = i; return n; }
    extern "C" {
    __attribute__((noipa)) int never() { return sink; }
    __attribute__((noipa)) static int tail(int n) { return n % 4 ? outside(n) : shared(n); }
    __attribute__((noipa)) void split(int n) { if (n < 0) { printf("%d", never()); puts("!"); } sink++; }
    }
    int main() { for (int i = 0; i < 1000; i++) { tail(i); split(i); } puts("done"); }`,
  "outside.cc": "__attribute__((noipa)) int outside(int n) { return n + 1; }",
};

function train(box, flags = "") {
  box.write(SOURCES);
  box.run(`g++ -O2 ${flags} -fprofile-generate -c main.cc outside.cc
    g++ -O2 ${flags} -fprofile-generate main.o outside.o -o trained && ./trained`);
}

/** The strings of each call-graph section in some objects, by function. */
function records(box, objects) {
  const dump = box.run(`for o in ${objects}; do
    for s in $(readelf -SW $o | grep -o '\\.gnu\\.callgraph\\.text\\.[^ ]*'); do
      readelf -p $s $o | sed -n 's/^ *\\[ *[0-9a-f]*\\]  //p' | paste -sd'|'; done; done`);
  const lines = dump
    .trim()
    .split("\n")
    .filter(Boolean)
    .map((line) => line.split("|"));
  return Object.fromEntries(lines.map(([name, ...rest]) => [name.replace("Function ", ""), rest]));
}

test.for([
  "",
  "-pipe -g",
  "-fPIC",
  "-fPIC -fno-plt",
  "-fPIC -fno-plt -masm=intel",
  "-fverbose-asm",
])("counts calls and tail calls, and changes nothing else, with '%s'", (flags, { box }) => {
  train(box, flags);
  const compile = `g++ -O2 ${flags} -fno-unroll-loops -fno-peel-loops -fprofile-use -c main.cc`;
  box.run(`${compile} -ffunction-sections && mv main.o plain.o; ${compile} $(tsreorder cflags)`);
  const found = records(box, "main.o");
  expect(found.main).toEqual(["Weight 1 1000", "tail", "1000", "split", "1000", "puts", "1"]);
  expect(found.tail).toEqual(["Weight 1000 1000", "_Z7outsidei", "750", "_Z6sharedi", "250"]);
  expect(found._Z6sharedi[0]).toBe("Weight 250 1750");
  expect(found.split).toEqual(["Weight 1000 1000", "ColdWeight 0"]);
  expect(found.never).toEqual(["Weight 0 0"]);
  expect(records(box, "plain.o")).toEqual({});
  box.run(`g++ -O2 ${flags} -c outside.cc
      for o in main plain; do g++ -fuse-ld=gold $o.o outside.o -o $o; done; cmp main plain; ./main`);
});

test.for(["one", "max"])("LTO's objects get sections, with partitioning %s", (mode, { box }) => {
  train(box, "-flto");
  box.run(`flags="-O2 -flto=2 -fprofile-use -fno-unroll-loops -flto-partition=${mode}"
    g++ $flags $(tsreorder cflags) -c main.cc outside.cc
    g++ $flags $(tsreorder cflags) main.o outside.o -save-temps -o app && ./app`);
  const found = records(box, "app.ltrans*.ltrans.o");
  expect(found._Z7outsidei).toEqual(["Weight 750 750"]);
  expect(found.main.join(" ")).toMatch(/^Weight 1 1000 tail\S* 1000 split\S* 1000/);
});

test.for(["-pipe", "-g"])("assembly without counts is untouched, with %s", (flags, { box }) => {
  box.write({ ...SOURCES, "hand.S": ".globl f\n.type f, @function\nf:\n\tcall g\n\tret" });
  box.run(`for source in main.cc hand.S; do
    g++ -O2 ${flags} -c $source -ffunction-sections -o plain.o
    g++ -O2 ${flags} -c $source $(tsreorder cflags) -o ours.o; cmp plain.o ours.o; done`);
});

test.for(["", "-pipe"])("the assembler's errors come through, with '%s'", (flags, { box }) => {
  box.write({ "bad.c": 'void f(void) { __asm__("no_such_instruction"); }' });
  const { status, stderr } = box.try(`gcc ${flags} -c bad.c $(tsreorder cflags)`);
  expect(status).toBe(1);
  expect(stderr).toMatch(/bad\.c:1: Error: no such instruction/);
  expect(box.exists("bad.o")).toBe(false);
});

test("another -B folder keeps its assembler, and a second tsreorder is passed over", ({ box }) => {
  box.write({ "it's here/as": '#!/bin/sh\ntouch used; exec as "$@"', "f.c": "int f;" });
  box.run(`chmod +x */as; mkdir copy; cp -r '${root}'/{libexec,dist,package.json} copy
    gcc -c f.c $(tsreorder cflags) -Bcopy/libexec -B "it's here"`);
  expect(box.exists("used") && box.exists("f.o")).toBe(true);
});

test.for(["", "-fPIC -fno-plt"])("a cross compiler works, with '%s'", (flags, { box }) => {
  box.needs("aarch64-linux-gnu-gcc");
  // Code this simple has the same control flow on both targets, so one's counts fit the other.
  box.write({
    "x.c": `int far(int); __attribute__((noipa)) int hop(int n) { return far(n); }
      int main(void) { for (int i = 0; i < 500; i++) { hop(i); far(i); } return 0; }`,
    "far.c": "int far(int n) { return n; }",
  });
  box.run(`gcc -O2 ${flags} -fprofile-generate -c x.c far.c; gcc -fprofile-generate x.o far.o; ./a.out
    aarch64-linux-gnu-gcc -O2 ${flags} -fno-unroll-loops -fprofile-use $(tsreorder cflags) -c x.c`);
  expect(box.run("readelf -h x.o")).toContain("AArch64");
  expect(records(box, "x.o")).toEqual({
    hop: ["Weight 500 500", "far", "500"],
    main: ["Weight 1 500", "hop", "500", "far", "500"],
  });
});

test("calls are told from other branches on each target", () => {
  const calls = [
    "call\tf@PLT",
    "jmp\t*f@GOT(%eax)",
    "bl\tf(PLT)",
    "brasl\t%r14,f@PLT",
    "jg\tf@PLT",
    "bl f@notoc",
    "tail\tf@plt",
    "bl\t%plt(f)",
    "jal\tf",
    "jmp\t.LTHUNK0",
  ];
  const others = [
    "call\t*%rax",
    "call\trax",
    "notrack jmp\t*%rdx",
    "call\t*p(%rip)",
    "jmp\t.L3",
    "blx\tr3",
    "blr",
    "call\t[QWORD PTR p[rip]]",
    "leaq\tf(%rip), %rax",
    "call\tg",
  ];
  const reader = new BlockCountReader();
  reader.write(
    "\t.set\t.LTHUNK0,f\n\t.type\tg, @function\n# BLOCK 2, count:9007199254740993 (precise, freq 1.0)\n",
  );
  for (const line of [...calls, ...others]) reader.write(`\t${line}\n`);
  reader.write("#APP\n\tjmp\tlabel\n#NO_APP\n");
  expect(reader.finish()[0].calls).toEqual(new Map([["f", 9007199254740993n * 10n]]));
});
