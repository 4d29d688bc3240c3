// What happened inside functions, from other profilers than tsreorder's own.

import { expect } from "vitest";
import { readProfile } from "../../lib/profile/read";
import { type Sandbox, test } from "../support/sandbox";
import { blocksOf, read } from "./samples";

const SOURCE = `
  #include <stdio.h>
  volatile long sink;
  __attribute__((noipa)) void work(long n, long rare) {
    for (long i = 0; i < n; i++) {
      if (i == rare) { puts("rare"); sink = sink * 77 + 5; sink = sink * 78 + 6; printf("%ld\\n", sink); }
      sink += i;
      if (i % 4 == 1) sink ^= 3;
    }
  }
  int main(int argc, char **argv) {
    for (int i = 0; i < 50; i++) work(20, argc > 1 ? 7 : -1);
    printf("%ld\\n", sink);
  }`;

const BOLT = "/usr/lib/llvm-19/bin/llvm-bolt";
const PROFILERS = {
  callgrind: {
    needs: ["valgrind"],
    script:
      "valgrind -q --tool=callgrind --dump-instr=yes --collect-jumps=yes --callgrind-out-file=profile ./app",
  },
  BOLT: {
    needs: [BOLT, "/usr/lib/llvm-19/lib/libbolt_rt_instr.a"],
    script: `${BOLT} app -instrument --instrumentation-file="$PWD/profile" -o counting; ./counting`,
  },
};

function profileBy(box: Sandbox, profiler: string, level = "-O2") {
  box.needs(...PROFILERS[profiler].needs);
  box.write({ "app.c": SOURCE });
  box.run(
    `gcc ${level} -g -ffunction-sections -c app.c; gcc app.o -Wl,-q -o app; ${PROFILERS[profiler].script}`,
  );
}

/** The instructions of `work`, according to objdump. */
function disassemble(box: Sandbox) {
  const code = box.run("objdump -d --no-show-raw-insn app --disassemble=work");
  const lines = [...code.matchAll(/^ *(\w+):\t(.*)/gm)];
  return lines.map(([, at, text]) => ({
    offset: Number.parseInt(at, 16) - Number.parseInt(lines[0][1], 16),
    text,
  }));
}

test.for(Object.keys(PROFILERS))(
  "%s tells which code ran, and how often each jump was taken",
  async (profiler, { box }) => {
    profileBy(box, profiler, "-O0");
    const { spans, jumps } = blocksOf(
      await readProfile(box.path("profile"), { blocks: true }),
      "work",
    );
    const code = disassemble(box);
    const countAt = (offset: number) =>
      spans.reduce(
        (sum, { start, end, count }) => sum + (offset >= start && offset < end ? count : 0),
        0,
      );
    const taken = code
      .filter(({ text }) => text.startsWith("j"))
      .map(({ offset, text }) => {
        const target = Number.parseInt(/<work\+0x(\w+)>/.exec(text)[1], 16);
        const count = jumps.find(({ from, to }) => from === offset && to === target)?.count;
        return [count, countAt(target)];
      });
    // Into the loop, past the rare code, past the `^=`, and round again.
    expect(taken).toEqual([
      [50, 1050],
      [1000, 1000],
      [750, 1000],
      [1000, 1000],
    ]);
    expect(countAt(0)).toBe(50);
    expect(countAt(code.find(({ text }) => text.includes("puts")).offset)).toBe(0);
    expect((await readProfile(box.path("profile"))).blocks).toBeUndefined();
  },
);

test.for(Object.keys(PROFILERS))(
  "a link splits by %s, as it is and after a merge",
  async (profiler, { box }) => {
    profileBy(box, profiler);
    box.run("tsreorder merge -o merged profile");
    const merged = box.path("merged");
    expect(blocksOf(await readProfile(merged), "work")).toEqual(
      blocksOf(await readProfile(box.path("profile"), { blocks: true }), "work"),
    );
    expect((await readProfile(merged, { blocks: false })).blocks).toBeUndefined();
    for (const profile of ["profile", "merged"]) {
      box.run(
        `gcc app.o -o split $(tsreorder ldflags --split --profile ${profile}) -Wl,-plugin-opt,strict=yes`,
      );
      const disassembly = (name: string) => box.run(`objdump -d split --disassemble=${name}`);
      expect(disassembly("work.original")).toContain("<puts@plt>");
      expect(disassembly("work")).not.toContain("<puts@plt>");
      expect(box.run("./split; ./split rare")).toBe(box.run("./app; ./app rare"));
    }
  },
);

test.for([
  ["BOLT's plain samples", "no_lbr\n1 f 10 5\n"],
  ["BOLT's calls to a function that it did not instrument", "1 main 10 1 f 0 0 5\n"],
  ["callgrind without jumps", "positions: instr\nevents: Ir\nfn=f\n0x10 5\n+4 5\n"],
  [
    "callgrind's two functions of one name",
    "positions: instr\nevents: Ir\nfn=f\n0x10 5\njump=5 +9\n*\nfn=g\ncfn=f\ncalls=1 0x10\n0x90 1\ncalls=1 0x50\n0x95 1\n",
  ],
])("%s give no blocks, since they cannot show what never ran", async ([, text], { box }) => {
  expect(blocksOf(await read(box, text, { blocks: true }), "f")).toBeUndefined();
});
