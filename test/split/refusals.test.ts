// What is not understood stays whole, and the report says why.

import { expect } from "vitest";
import { test } from "../support/sandbox";
import { BRANCHY, expectSame, linkSplit, RUNS_BRANCHY, reasonFor, splitIn } from "./support";

const MAIN = `int printf(const char *, ...), f(int);
  int main(int n, char **v) { printf("%d\\n", f(n > 1 ? -3 : 3)); }`;

/** `f` has a path that only negative numbers take, and `body` on the other. */
function assembly(body: string, after = "", size = ".size f, .-f") {
  return `.section .text.f,"ax"; .globl f; .type f, @function
    f: .cfi_startproc; mov %edi, %eax; test %edi, %edi; jns 1f
    neg %eax; imul $1000, %eax; add $77777, %eax; ret
    1: ${body}
    ret; .cfi_endproc; ${size}
    ${after}
    .section .note.GNU-stack,"",@progbits\n`;
}

const table = (section: string, entry: string) => `.section ${section}; ${entry}`;

test.for([
  [undefined, "nothing odd", assembly("inc %eax")],
  ["instruction", "loop", assembly("mov $3, %ecx; 2: inc %eax; loop 2b")],
  ["instruction", "data among its code", assembly("add 2f(%rip), %eax; ret; 2: .long 0x90909090")],
  ["instruction", "a retpoline", assembly("call 2f; ret; 2: inc %eax")],
  ["shared", "a second entry", assembly(".globl g; g: inc %eax")],
  ["unprofiled", "no size", assembly("inc %eax", "", "")],
  [
    "reference",
    "a probe",
    assembly("2: nop", table('.note.stapsdt,"?",@note', ".long 0, 8, 3; .quad 2b")),
  ],
  [
    "reference",
    "a table of a runtime's",
    assembly("2: inc %eax", table('__rseq_cs,"aw"', ".quad 2b")),
  ],
  [
    "reference",
    "a return address in data",
    assembly("call h; 2:", `${table(".data", ".quad 2b")}; .text; h: ret`),
  ],
  ["unwind", "an unwind rule of a vendor's", assembly(".cfi_escape 0x2d; inc %eax")],
] as const)("the reason is %s for %s", ([reason, , source], { box }) => {
  box.write({ "f.s": source, "main.c": MAIN });
  // The recorder would not even look for blocks among such instructions.
  linkSplit(box, "gcc -O2 main.c f.s", reason === "instruction" ? 3 : "./plain", "lld");
  expect(splitIn(box).includes("f")).toBe(reason === undefined);
  expect(reasonFor(box, "f")).toBe(reason);
  expectSame(box, "", "untrained");
});

test.for([
  "gcc -fpatchable-function-entry=4",
  "gcc -fpatchable-function-entry=4,2",
  "gcc -fsplit-stack",
  "gcc -fno-pie -no-pie -pg -mfentry -mrecord-mcount",
  "clang-19 -fsanitize=kcfi",
  "clang-19 -fxray-instrument -fxray-instruction-threshold=1",
  "clang-19 -fbasic-block-address-map",
])("%s keeps functions whole", (compiler, { box }) => {
  box.needs(compiler.split(" ")[0]);
  box.write({ "work.c": BRANCHY, "main.c": RUNS_BRANCHY });
  box.run(`${compiler} -O2 -ffunction-sections -c work.c main.c`);
  linkSplit(box, `${compiler} main.o work.o`, 3, "gold");
  expect(splitIn(box)).not.toContain("work");
  expectSame(box, "", "untrained");
});

test.for(["gcc", "clang-19"])("labels as values still work under %s", (compiler, { box }) => {
  box.needs(compiler);
  const body = 'a: x += 3; NEXT; b: x *= 5; NEXT; c: puts("c"); x -= 7; NEXT; end: return x;';
  box.write({
    "a.c": `#include <stdio.h>
      #define F __attribute__((noinline)) int
      #define NEXT goto *table[*p++ - '0']
      F absolute(const char *p) { static void *const table[] = {&&a, &&b, &&c, &&end}; int x = 0; NEXT; ${body} }
      #undef NEXT
      #define NEXT goto *(&&a + table[*p++ - '0'])
      F differences(const char *p) { static const int table[] = {0, &&b - &&a, &&c - &&a, &&end - &&a}; int x = 0; NEXT; ${body} }
      F unreachable(int x) { switch (x) { case 0: return puts("0"); case 1: return 9; case 2: return puts("2") + 4;
        case 4: return 11; case 5: return puts("5") * 2; default: __builtin_unreachable(); } }
      int main(int n, char **v) { printf("%d %d %d\\n", absolute(v[1]), differences(v[1]), unreachable(v[1][0] - '0')); }`,
  });
  for (const [flags, train] of [
    ["-fPIE -pie", "./plain 01013"],
    ["-fno-pie -no-pie", 5],
  ] as const) {
    linkSplit(box, `${compiler} -O2 -ffunction-sections ${flags} a.c`, train);
    expect(splitIn(box)).toEqual(expect.arrayContaining(["absolute", "unreachable"]));
    expectSame(box, "01013", "2120213");
  }
});

test("a function that a linker script places stays whole, and in its place", ({ box }) => {
  box.write({
    "work.c": BRANCHY,
    "main.c": RUNS_BRANCHY,
    "place.ld": "SECTIONS { .fast : { *(.text.work) } } INSERT BEFORE .text;",
  });
  linkSplit(box, "gcc -O2 -ffunction-sections main.c work.c -T place.ld", "./plain", "bfd");
  expect(reasonFor(box, "work")).toBe("pinned");
  expect(box.run("objdump -t app | grep ' work$'")).toContain(".fast");
  expectSame(box, "untrained");
});
