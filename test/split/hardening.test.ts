// A copy is as hard to attack as its original.

import { expect } from "vitest";
import { type Sandbox, test } from "../support/sandbox";
import { allSplit, BRANCHY, expectSame, linkSplit, RUNS_BRANCHY } from "./support";

function instructionsOf(box: Sandbox, name: string) {
  const listing = box.run(`objdump -d --no-show-raw-insn --disassemble=${name} app`);
  return [...listing.matchAll(/^ +[0-9a-f]+:\t(.*)$/gm)].map(([, text]) => text.trim());
}

function build(box: Sandbox, compiler: string, expected = allSplit("work")) {
  box.needs(compiler.split(" ")[0]);
  box.write({ "work.c": BRANCHY, "main.c": RUNS_BRANCHY });
  box.run(`${compiler} -O2 -ffunction-sections -c work.c; gcc -c main.c`);
  linkSplit(box, "gcc main.o work.o", "./plain", expected, "bfd");
  expectSame(box, "", "untrained");
}

test.for(["gcc -mharden-sls=all", "clang-19 -mharden-sls=all"])(
  "%s has its trap after each return and indirect jump",
  (compiler, { box }) => {
    build(box, compiler);
    const all = instructionsOf(box, "work");
    const followers = all.flatMap((text, at) => (/^(ret|jmp +\*)/.test(text) ? [all[at + 1]] : []));
    expect(followers.length).toBeGreaterThan(1);
    expect(new Set(followers)).toEqual(new Set(["int3"]));
  },
);

test.for(["int3", "ud2", "lfence", "int3; int3"])(
  "assembly keeps %s after its jumps",
  (guard, { box }) => {
    box.write({
      "main.c":
        "int f(int); int g(int x) { return x; } int main(int n, char **v) { return f(n) != 2; }",
      "f.s": `.section .text.f,"ax"; .globl f; .type f, @function
      f: test %edi, %edi; jns 1f; .rept 9; imul $1000, %edi; .endr; ret; ${guard}
      1: inc %edi; jmp g; ${guard}
      .size f, .-f; .section .note.GNU-stack,"",@progbits\n`,
    });
    linkSplit(box, "gcc main.c f.s", "./plain", allSplit("f"), "bfd");
    expect(instructionsOf(box, "f").join("; ")).toContain(`<g>; ${guard}`);
    expectSame(box, "");
  },
);

test("clang's load hardening, which checks each return address, keeps a function whole", ({
  box,
}) => {
  build(box, "clang-19 -mspeculative-load-hardening -fno-jump-tables", { work: "address" });
});

test("the targets of indirect jumps keep their marks", ({ box }) => {
  build(box, "gcc -fcf-protection -mcet-switch");
  expect(instructionsOf(box, "work").filter((text) => text === "endbr64").length).toBeGreaterThan(
    5,
  );
});
