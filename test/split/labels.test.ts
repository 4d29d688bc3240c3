// An address within a function moves to the copy only where it serves for nothing but a jump.

import { describe, expect, vi } from "vitest";
import { ObjectFile } from "../../lib/object/rewrite/object";
import { judgeLabels } from "../../lib/split/analyse/labels/rules";
import { splitObject } from "../../lib/split/object";
import { type Sandbox, test } from "../support/sandbox";
import { HARMLESS, HIDDEN, interpreter, OBSERVED, OBSERVERS, ONLY_JUMPS } from "./label-cases";
import { allSplit, expectSame, linkSplit } from "./support";

vi.mock("../../lib/split/analyse/labels/rules", { spy: true });

const BUILDS = [
  "gcc -O2 -fPIE",
  "gcc -O2 -fno-pie",
  "gcc -O0 -fPIE",
  "clang-19 -O2 -fPIE",
  "clang-19 -O2 -fno-pie",
];

/** Splits a.o's `run` as if all but its last byte had run, into split.o. */
function splitRun(box: Sandbox) {
  const before = box.bytes("a.o");
  const { elf } = new ObjectFile(before, "a.o");
  const section = elf.findSection((index) => elf.sectionName(index) === ".text.run") as number;
  const blocks = {
    shape: 0,
    spans: [{ start: 0, end: elf.sectionSize(section), count: 1 }],
    jumps: [],
  };
  const backwards = ({ sizes }) => [0, ...[...sizes.keys()].slice(1).reverse()];
  const { bytes, outcomes } = splitObject(
    before,
    "a.o",
    [{ section, start: 0, end: elf.sectionSize(section), profile: blocks }],
    backwards,
  );
  box.write({ "split.o": bytes ?? before });
  return outcomes[0];
}

/** How many words of data lead into the copy. */
function movedEntries(box: Sandbox) {
  const listed = box.run("readelf -rW split.o").split("Relocation section");
  const inData = listed.filter((part) => /^ '\.rela\.(ro)?data/.test(part));
  return inData.join().match(/\.text\.copy\.run/g)?.length ?? 0;
}

function compile(box: Sandbox, build: string, source: string, name = "a.c") {
  box.needs(build.split(" ")[0]);
  box.write({ [name]: source });
  box.run(`${build} -w -ffunction-sections -c ${name} -o a.o`);
}

/** Links both objects with the observers, and holds their outputs against each other. */
function expectSameObjects(box: Sandbox, why: string) {
  if (!box.exists("observers.o")) {
    box.write({ "observers.c": OBSERVERS });
    box.run("gcc -O1 -c observers.c");
  }
  const outputs = ["a", "split"].map((name) =>
    box.run(`gcc -no-pie ${name}.o observers.o -o ${name}; ./${name} 01013; ./${name} 2120213`),
  );
  expect(outputs[1], why).toBe(outputs[0]);
}

/** A writer that asks no questions. */
function moveAll(_index, _own, { followers, entries }) {
  return {
    followers: [...followers, ...entries.map((site) => ({ site, target: site.addend }))],
    pinned: [],
  };
}

describe.each(BUILDS)("under %s", (build) => {
  test("a table that is only jumped through leads into the copy", ({ box }) => {
    compile(box, build, ONLY_JUMPS);
    expect(splitRun(box)).toEqual({ kind: "split" });
    expect(movedEntries(box)).toBe(4);
    expectSameObjects(box, build);
  });

  test("the labels stay if the program can see them", ({ box }) => {
    for (const [what, source] of Object.entries(OBSERVED)) {
      compile(box, build, source);
      const outcome = splitRun(box);
      expect([what, outcome?.kind, movedEntries(box)]).toEqual([
        what,
        expect.stringMatching(/^(split|needless|address)$/),
        0,
      ]);
      expectSameObjects(box, what);
    }
  });
});

test.for(["gcc -O2 -fPIE", "clang-19 -O2 -fno-pie"])(
  "the verifier refuses a writer that moves them all the same, under %s",
  (build, { box }) => {
    for (const [what, source] of Object.entries(OBSERVED)) {
      compile(box, build, source);
      vi.mocked(judgeLabels).mockImplementationOnce(moveAll);
      expect([what, splitRun(box)]).toEqual([
        what,
        {
          kind: "unverified",
          finding: expect.stringMatching(/a label that is not only jumped to has moved/),
        },
      ]);
    }
  },
);

test.for(HIDDEN)("the labels stay in a function that %s", ([, build, source], { box }) => {
  compile(box, build, source);
  const { kind } = splitRun(box);
  expect([kind, movedEntries(box)]).toEqual([source.includes("&&first") ? "address" : "split", 0]);
  // The verifier takes an address within another variable for that variable's.
  if (source.includes("after[4]")) return;
  vi.mocked(judgeLabels).mockImplementationOnce(moveAll);
  expect(splitRun(box).kind).toBe("unverified");
});

test.for(HARMLESS)("the labels move in spite of %s", ([, build, source], { box }) => {
  compile(box, build, source);
  expect([splitRun(box), movedEntries(box)]).toEqual([{ kind: "split" }, 4]);
});

test("a table that has lost its symbol may start before its first label", ({ box }) => {
  const table = "static void *const all[] = {0, &&a, &&b, &&c, &&end};\n#define table (all + 1)\n";
  compile(box, "gcc -O2 -fno-pie", interpreter("show(all)", "", "", table));
  box.run("strip -x a.o");
  expect([splitRun(box).kind, movedEntries(box)]).toEqual(["split", 0]);
});

test("the verifier refuses a writer that runs a label's code in the copy", ({ box }) => {
  compile(
    box,
    "gcc",
    assembly("lea 1f(%rip), %rax; test %edi, %edi; js 2f; 1: inc %esi; 2: jmp *%rdx"),
    "a.s",
  );
  vi.mocked(judgeLabels).mockReturnValueOnce({ followers: [], pinned: [] });
  expect(splitRun(box)?.finding).toMatch(/a label that stays runs in the copy/);
});

test("the verifier refuses a writer that moves a start which hidden code counts from", ({
  box,
}) => {
  compile(box, "gcc", assembly(`add %rcx, %rax; jmp *%rax; ${CASES}`), "a.s");
  vi.mocked(judgeLabels).mockImplementationOnce(moveAll);
  expect(splitRun(box).finding).toMatch(/its start may be a label/);
});

/** Three blocks come first, so that a copy in another order is of use. */
function assembly(body: string, data = "") {
  return `.section .text.run,"ax"; .globl run; .type run, @function
    run: .cfi_startproc; test %r8, %r8; js 8f; nop; inc %r9; 8: ${body}
    .cfi_endproc; .size run, .-run; .section .rodata; ${data}\n`;
}

test.for([
  [3, "a call", "call h", "mov 8(%rsp), %rax; jmp *(%rax,%rsi,8)"],
  [0, "setjmp", "call _setjmp", "mov 8(%rsp), %rax; jmp *(%rax,%rsi,8)"],
  [
    0,
    "a lower address in the frame",
    "mov %rsp, %rdi; call h",
    "mov 8(%rsp), %rax; jmp *(%rax,%rsi,8)",
  ],
  [0, "no use of the slot", "call h", "jmp *(%rbx,%rsi,8)"],
] as const)(
  "%i entries move if the table's address is on the stack, after %s",
  ([moved, , call, jump], { box }) => {
    const body = `sub $24, %rsp; .cfi_def_cfa_offset 32; ${call}; lea 9f(%rip), %rbx; mov %rbx, 8(%rsp); ${jump}
    1: inc %edi; 2: inc %edi; 3: xor %eax, %eax; xor %ebx, %ebx; add $24, %rsp; .cfi_def_cfa_offset 8; ret`;
    compile(box, "gcc", assembly(body, ".section .data.rel.ro; 9: .quad 1b, 2b, 3b"), "a.s");
    expect([splitRun(box).kind, movedEntries(box)]).toEqual(["split", moved]);
    vi.mocked(judgeLabels).mockImplementationOnce(moveAll);
    expect(splitRun(box).kind).toBe(moved ? "split" : "unverified");
  },
);

const CASES = "1: inc %edi; 2: inc %edi; 3: mov %edi, %eax; ret";
const DISTANCES = "9: .long 1b-9b, 2b-9b, 3b-9b";
const LOAD = "lea 9f(%rip), %rdx; movslq (%rdx,%rsi,4), %rax";

test.for([
  ["split", 3, "a switch", assembly(`${LOAD}; add %rdx, %rax; jmp *%rax; ${CASES}`, DISTANCES)],
  [
    "split",
    3,
    "a switch by lea",
    assembly(`${LOAD}; lea (%rdx,%rax), %rcx; jmp *%rcx; ${CASES}`, DISTANCES),
  ],
  [
    "split",
    3,
    "a register that is undefined after a switch",
    assembly(
      `${LOAD}; add %rdx, %rax; jmp *%rax; 1: inc %edi; 2: inc %edi; 3: mov %rdx, (%rcx); ret`,
      DISTANCES,
    ),
  ],
  [
    "split",
    3,
    "a table that is held across a call for thread-local data",
    assembly(
      `lea 9f(%rip), %rdx; lea x@tlsdesc(%rip), %rax; call *x@tlscall(%rax); movslq (%rdx,%rsi,4), %rax; add %rdx, %rax; jmp *%rax; ${CASES}`,
      DISTANCES,
    ),
  ],
  [
    "split",
    0,
    "a switch between two labels, and a tail call",
    assembly(
      `lea 4f(%rip), %r10; lea 5f(%rip), %r11; jz 5f; 4: ${LOAD}; add %rdx, %rax; jmp *%rax; 1: inc %edi; 2: inc %edi; 3: inc %edi; 5: jmp *%rcx`,
      DISTANCES,
    ),
  ],
  [
    "split",
    0,
    "a tail call through the GOT, from a function that data holds",
    assembly("jmp *h@GOTPCREL(%rip)", '.section .init_array, "aw"; .quad .text.run'),
  ],
  [
    "reference",
    0,
    "a jump past a case, from that case",
    assembly(
      `${LOAD}; add %rdx, %rax; jmp *%rax; 1: add $4, %rax; jmp *%rax; 2: inc %edi; 3: ret`,
      DISTANCES,
    ),
  ],
  [
    "reference",
    0,
    "a jump past a case",
    assembly(`${LOAD}; add %rdx, %rax; add %rcx, %rax; jmp *%rax; ${CASES}`, DISTANCES),
  ],
  [
    "reference",
    0,
    "a case that is stored",
    assembly(`${LOAD}; add %rdx, %rax; mov %rax, (%rcx); jmp *%rax; ${CASES}`, DISTANCES),
  ],
  [
    "reference",
    0,
    "distances from another base",
    assembly(`${LOAD}; add %rcx, %rax; jmp *%rax; ${CASES}`, DISTANCES),
  ],
  [
    "address",
    0,
    "distances from the function's symbol",
    assembly(
      `${LOAD}; lea run(%rip), %rdx; add %rdx, %rax; jmp *%rax; ${CASES}`,
      "9: .long 1b-run, 2b-run, 3b-run",
    ),
  ],
  [
    "address",
    0,
    "distances from an address that the caller passes",
    assembly(`${LOAD}; add %rcx, %rax; jmp *%rax; ${CASES}`, "9: .long 1b-run, 2b-run, 3b-run"),
  ],
  [
    "address",
    0,
    "a label at the first byte, which only data holds",
    assembly("1: inc %edi; jz 1b; jmp *(%rsi)", ".data; .quad .text.run"),
  ],
] as const)("%s, with %i entries moved, for %s", ([kind, moved, , source], { box }) => {
  compile(box, "gcc", source, "a.s");
  expect([splitRun(box)?.kind, movedEntries(box)]).toEqual([kind, moved]);
});

test.for(["gcc", "clang-19"])(
  "a link under %s splits each kind of dispatch",
  (compiler, { box }) => {
    box.needs(compiler);
    const body = 'a: x += 3; NEXT; b: x *= 5; NEXT; c: puts("c"); x -= 7; NEXT; end: return x;';
    box.write({
      "a.c": `#include <stdio.h>
      #define F __attribute__((noinline)) int
      #define TABLE static void *const table[] = {&&a, &&b, &&c, &&end}
      #define NEXT goto *table[*p++ & 3]
      F absolute(const char *p) { TABLE; int x = 0; NEXT; ${body} }
      #undef NEXT
      #define NEXT goto *(&&a + table[*p++ - '0'])
      F differences(const char *p) { static const int table[] = {0, &&b - &&a, &&c - &&a, &&end - &&a}; int x = 0; NEXT; ${body} }
      #undef NEXT
      #define NEXT goto **code++
      F threaded(void **code, void *const **out) { TABLE; int x = 0; if (!code) { *out = table; return 0; } NEXT; ${body} }
      F unreachable(int x) { switch (x) { case 0: return puts("0"); case 1: return 9; case 2: return puts("2") + 4;
        case 4: return 11; case 5: return puts("5") * 2; default: __builtin_unreachable(); } }
      int main(int n, char **v) {
        void *const *table, *code[20];
        threaded(0, &table);
        for (int i = 0; v[1][i]; i++) code[i] = table[v[1][i] & 3];
        printf("%d %d %d %d %d\\n", absolute(v[1]), differences(v[1]), threaded(code, 0), unreachable(v[1][0] - '0'), (int)(table[3] - table[0]));
      }`,
    });
    for (const [flags, train] of [
      ["-fPIE -pie", "./plain 01013"],
      ["-fno-pie -no-pie", 5],
    ] as const) {
      const expected = allSplit("absolute", "differences", "threaded", "unreachable");
      linkSplit(box, `${compiler} -O2 -ffunction-sections ${flags} a.c`, train, expected);
      expectSame(box, "01013", "2120213");
    }
  },
);

test("a signal handler finds the faulting instruction between two labels", ({ box }) => {
  box.write({
    "a.c": `#include <signal.h>
      #include <stdio.h>
      #include <unistd.h>
      void *volatile from, *volatile to;
      void caught(int signal, siginfo_t *info, void *context) {
        void *at = (void *)((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];
        _exit(!(at >= from && at < to));
      }
      __attribute__((noinline)) int probe(volatile int *p, int n) {
        if (n > 5) { puts("never"); puts("ever"); }
        from = &&begin; to = &&end;
        __asm__ goto("" :::: begin, end);
        begin: n = *p;
        end: return n;
      }
      int main(int n, char **v) {
        sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = caught, .sa_flags = SA_SIGINFO}, 0);
        return probe(0, n) + 2;
      }`,
  });
  linkSplit(box, "gcc -D_GNU_SOURCE -O2 -ffunction-sections a.c", "./plain", { probe: "address" });
  expectSame(box, "");
});
