// What is not understood stays whole, and the report says why.

import { expect } from "vitest";
import { test } from "../support/sandbox";
import { BRANCHY, expectSame, linkSplit, RUNS_BRANCHY } from "./support";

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
  ["split", "nothing odd", assembly("inc %eax")],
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
  [
    "reference",
    "a list of instructions, beside an indirect jump",
    assembly("2: lea h(%rip), %rcx; jmp *%rcx", `${table(".data", ".quad 2b")}; .text; h: ret`),
  ],
  ["address", "a label that nothing jumps to", assembly("2: lea 2b(%rip), %rcx")],
  [
    "pinned",
    "a section that is kept by its name",
    assembly("inc %eax").replace(".text.f", ".gnu.linkonce.t.f"),
  ],
  ["unwind", "an unwind rule of a vendor's", assembly(".cfi_escape 0x2d; inc %eax")],
] as const)("the outcome is %s for %s", ([reason, , source], { box }) => {
  box.write({ "f.s": source, "main.c": MAIN });
  // The recorder would not even look for blocks among such instructions.
  linkSplit(
    box,
    "gcc -O2 main.c f.s",
    reason === "instruction" ? 3 : "./plain",
    { f: reason },
    "lld",
  );
  expectSame(box, "", "untrained");
});

test.for([
  ["gcc -fpatchable-function-entry=4", "reference"],
  ["gcc -fpatchable-function-entry=4,2", "shared"],
  ["gcc -fsplit-stack", "object"],
  ["gcc -fno-pie -no-pie -pg -mfentry -mrecord-mcount", "reference"],
  ["clang-19 -fsanitize=kcfi", "shared"],
  ["clang-19 -fxray-instrument -fxray-instruction-threshold=1", "reference"],
  ["clang-19 -fbasic-block-address-map", "reference"],
])("%s keeps functions whole", ([compiler, reason], { box }) => {
  box.needs(compiler.split(" ")[0]);
  box.write({ "work.c": BRANCHY, "main.c": RUNS_BRANCHY });
  box.run(`${compiler} -O2 -ffunction-sections -c work.c main.c`);
  linkSplit(box, `${compiler} main.o work.o`, 3, { work: reason });
  expectSame(box, "", "untrained");
});

test("a function that a linker script places stays whole, and in its place", ({ box }) => {
  box.write({
    "work.c": BRANCHY,
    "main.c": RUNS_BRANCHY,
    "place.ld": "SECTIONS { .fast : { *(.text.work) } } INSERT BEFORE .text;",
  });
  linkSplit(
    box,
    "gcc -O2 -ffunction-sections main.c work.c -T place.ld",
    "./plain",
    { work: "pinned", own: "split" },
    "bfd",
  );
  expect(box.run("objdump -t app | grep ' work$'")).toContain(".fast");
  expectSame(box, "untrained");
});

test.for([
  [
    "an address that code loads lies inside a jump table",
    { step: "split" },
    "-O2",
    `static const long w[3] = {31, 28, 31};
    F void show(long n) { while (n--) printf("%ld ", w[n]); }
    F int step(int op, int x) {
      switch (op) {
      case 0: return x + 1; case 1: return x * 7; case 2: return x ^ 85; case 4: return x << 3;
      case 3: return x * x; case 5: return -x; case 6: return x / 3; case 7: return x % 7;
      } return 0; }
    int main(int n, char **v) { show(n + 2); for (int i = 0; i < 8; i++) printf("%d ", step(i, n + 40)); }`,
  ],
  [
    "the base of label differences is the function's first byte",
    { run: "address" },
    "-O2 -fno-pie -no-pie",
    `F long run(const unsigned char *pc, long sum) {
      static const int off[] = {0, &&inc - &&next, &&twice - &&next, &&flip - &&next, &&square - &&next, &&end - &&next};
      next: goto *(&&next + off[*pc++]);
      inc: sum += 1; goto next;
      twice: sum *= 2; goto next;
      flip: sum = -sum; goto next;
      square: sum *= sum; goto next;
      end: return sum;
    }
    int main(void) { static const unsigned char p[] = {1, 1, 2, 4, 3, 1, 5}; printf("%ld", run(p, 1)); }`,
  ],
  [
    "a signal handler steps over a trap",
    { idle: "split" },
    "-O2",
    `void skip(int signal, siginfo_t *info, void *at) { ((ucontext_t *)at)->uc_mcontext.gregs[REG_RIP] += 2; }
    F int idle(int n) { if (n > 5) { puts("never"); puts("ever"); } __asm__ volatile("ud2"); return n + 41; }
    int main(int n, char **v) {
      sigaction(SIGILL, &(struct sigaction){.sa_sigaction = skip, .sa_flags = SA_SIGINFO}, 0);
      printf("%d", idle(n));
    }`,
  ],
])("a program runs as before when %s", ([, expected, flags, source], { box }) => {
  box.write({
    "a.c": `#include <signal.h>\n#include <stdio.h>\n#define F __attribute__((noinline))\n${source}`,
  });
  for (const train of ["./plain", 3]) {
    linkSplit(box, `gcc -D_GNU_SOURCE -ffunction-sections ${flags} a.c`, train, expected);
    expectSame(box, "");
  }
});

test.for(["parts/*.o(.data)", "libx.a:(.data)"])(
  "a script's %s still takes its file's data",
  (rule, { box }) => {
    box.write({
      "work.c": BRANCHY.replace(
        "int (*volatile pointers",
        "int setting = 7; int (*volatile pointers",
      ),
      "main.c": `int run(int), printf(const char *, ...); extern char low[], high[];
      int main(void) { printf("%d ", (int)(high - low)); return run(0); }`,
      "place.ld": `SECTIONS { .settings : { low = .; ${rule} high = .; } } INSERT BEFORE .data;`,
    });
    box.run(
      "mkdir parts; gcc -O2 -ffunction-sections -c work.c -o parts/work.o; ar rcs libx.a parts/work.o",
    );
    linkSplit(
      box,
      `gcc main.c ${rule.startsWith("lib") ? "libx.a" : "parts/work.o"} -T place.ld`,
      "./plain",
      { work: "script" },
      "bfd",
    );
    expect(box.run("./app")).toMatch(/^4 /);
  },
);

test("a copy never changes sides of a mark, a script's or the program's", ({ box }) => {
  const rare = 'if (x > 5) { puts("rare"); puts("rarer"); } return x + 1;';
  box.write({
    "a.c": `#include <stdio.h>
      void lib_text_start(void), lib_text_end(void); int fast(int); extern char low[], high[];
      #define WITHIN(f, from, to) ((char *)f >= (char *)from && (char *)f < (char *)to)
      __attribute__((noinline)) int outside(int x) { ${rare} }
      int main(int n, char **v) { printf("%d %d %d", outside(n) + fast(n), WITHIN(outside, lib_text_start, lib_text_end), WITHIN(fast, low, high)); }
      void lib_text_start(void) {}`,
    "b.c": "void lib_text_end(void) {}",
    "c.c": `int puts(const char *); __attribute__((hot)) int fast(int x) { ${rare} }`,
  });
  box.run(String.raw`gcc -O2 -fno-pie -fno-toplevel-reorder -ffunction-sections -c a.c b.c c.c
    ld --verbose | sed -n '/^=====/,/^=====/{//!p}' | sed '/\*(.text.hot/s/.*/low = .; & high = .;/' > all.ld`);
  for (const flags of ["-T all.ld -Wl,-z,norelro", "-Wl,--defsym=low=0,--defsym=high=0"]) {
    linkSplit(
      box,
      `gcc -no-pie a.o b.o c.o ${flags}`,
      "./plain",
      { outside: "pinned", fast: flags.startsWith("-T") ? "pinned" : "split" },
      "lld",
    );
    expect(box.run("./app")).toBe(flags.startsWith("-T") ? "4 0 1" : "4 0 0");
  }
});
