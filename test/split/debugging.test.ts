// A debugger sees in a copy what it sees in the original.

import { expect } from "vitest";
import { type Sandbox, test } from "../support/sandbox";
import { addressesIn } from "../support/ways";
import { allSplit, linkSplit, splitIn } from "./support";

const SOURCE = `#include <stdio.h>
struct Point { int x, y; };
__attribute__((noinline)) int leaf(struct Point *p) { if (p->x < -9) { puts("a"); puts("b"); } return printf("%d\\n", p->y); }
static inline __attribute__((always_inline)) int inner(int factor) {
  struct Point point = {factor, factor * 3};
  return leaf(&point) + 1;
}
__attribute__((noinline)) int work(int count) {
  int total = 0;
  if (count > 5) {
    total += puts("many");
    total += puts("more");
  }
  total += inner(count);
  return total * count;
}
int main(int n, char **v) { return work(n * n * n) < 0; }
`;

function session(box: Sandbox, binary: string, ...commands: string[]) {
  const given = commands.map((command) => `-ex '${command}'`).join(" ");
  return box
    .run(`gdb -nx -batch -ex 'set print frame-arguments none' ${given} ./${binary} 2>&1`)
    .split("\n")
    .filter((line) => /^(#\d|\$\d|warning|Dwarf|DWARF)/.test(line))
    .map((line) => line.replace(/0x[0-9a-f]+ in /, ""));
}

function build(box: Sandbox, compiler: string, expected, linker = "gold") {
  box.needs(compiler.split(" ")[0], "gdb");
  box.write({ "a.c": SOURCE });
  box.run(`${compiler} -ffunction-sections -c a.c`);
  linkSplit(box, "gcc a.o -Wl,--gc-sections", "./plain", expected, linker);
}

test.for([
  ["gcc -O2 -g", "gold"],
  ["gcc -O2 -gdwarf-4 -gz", "bfd"],
  ["gcc -O0 -g3", "lld"],
  ["gcc -O2 -g -fno-asynchronous-unwind-tables", "bfd"],
  ["g++ -O2 -g", "bfd"],
  ["clang-19 -O2 -g", "lld"],
  ["clang-19 -O2 -gdwarf-4", "gold"],
])("gdb stops in a copy, and shows the same, for %s under %s", ([compiler, linker], { box }) => {
  build(box, compiler, allSplit(compiler.startsWith("g++") ? "_Z4worki" : "work"), linker);
  const commands = [
    ...["break leaf", "run", "bt", "print *p", "up", "print point", "up", "print count", "delete"],
    ...["break work", "run", "bt", "delete", "break a.c:15", "continue", "bt", "delete"],
    // This line is only in the original.
    ...["break a.c:12", "run untrained", "bt"],
  ];
  const expected = session(box, "plain", ...commands);
  expect(expected).toContainEqual(expect.stringMatching(/^#1 +inner .*a\.c:6$/));
  expect(expected).toContain("$1 = {x = 1, y = 3}");
  expect(session(box, "app", ...commands)).toEqual(expected);
});

test.for(["gcc -O2 -g", "clang-19 -O2 -g"])(
  "addr2line names the lines of a copy from %s",
  (compiler, { box }) => {
    build(box, compiler, allSplit("work"), "lld");
    const framesAtCall = (binary: string, tool: string) => {
      const call = `objdump -d ${binary} --disassemble=work | awk '/call.*<leaf>/ { print "0x" $1 }' | tr -d :`;
      return box.run(`${tool} -f -i -e ${binary} $(${call})`);
    };
    for (const tool of ["addr2line", "llvm-addr2line-19"]) {
      expect(framesAtCall("plain", tool)).toMatch(/^inner\n.*a\.c:6.*\nwork\n.*a\.c:14/);
      expect(framesAtCall("app", tool)).toBe(framesAtCall("plain", tool));
    }
    expect(addressesIn(box, "app")["work.original"]).toBeGreaterThan(0);
    // Each tool has complaints about the other family's compiler, split or not.
    if (compiler.startsWith("gcc")) expect(box.try("readelf -w app > /dev/null").stderr).toBe("");
    else expect(box.try("llvm-dwarfdump-19 --verify app").stdout).toContain("No errors");
  },
);

test("a function whose debug information is in a .dwo file stays whole", ({ box }) => {
  build(box, "gcc -O2 -g -gsplit-dwarf", { work: "debug", leaf: "debug" });
  expect(splitIn(box)).toEqual([]);
});
