// What a linker script places stays there, and all code is seen.

import { describe, expect } from "vitest";
import {
  ALL,
  expectOrdered,
  functions,
  HOT,
  LINKERS,
  mainCalling,
  writeSample,
} from "../../support/programs";
import { type Sandbox, test, withPlugin } from "../../support/sandbox";
import { addressesIn, LINKS, linkBoth, ORDERING_FILES } from "../../support/ways";

const RAM = 0x80000;
const MEMORY = `MEMORY { ROM (rx) : ORIGIN = 0x10000, LENGTH = 64K  RAM (rwx) : ORIGIN = ${RAM}, LENGTH = 64K }`;
const REST = ".bss : { *(.bss*) } > RAM  /DISCARD/ : { *(.eh_frame) *(.note*) *(.comment) }";
const BARE = "gcc -nostdlib -static -no-pie -Wl,--build-id=none k.o {} -T k.ld";

function firmware(box: Sandbox, files: Record<string, string>) {
  box.write({
    "k.c": `${functions(["h1", "c1", "h2", "c2", "fast", "h3"])} volatile int v;
      void _start(void) { v = h1(v) + c1(v) + h2(v) + c2(v) + fast(v) + h3(v); for (;;); }`,
    "hot.txt": "_start h1 90\nh1 h2 90\nh2 h3 90\nh3 fast 90\n",
    ...files,
  });
  box.run("gcc -O1 -fno-pie -ffunction-sections -c k.c");
}

describe.each([...LINKS, ...ORDERING_FILES])("$name", (way) => {
  test("keeps the places that a script gives, also from a file that it includes", ({ box }) => {
    firmware(box, {
      "k.ld": `ENTRY(_start) ${MEMORY} SECTIONS { INCLUDE ram.ld
        .text : { _stext = .; KEEP(*(.text._start)) *(.text .text.*) _etext = .; } > ROM ${REST} }`,
      "ram.ld": ".ramcode : { *(.text.fas[t]) } > RAM",
    });
    // gold cannot include a file there.
    if (way.linker === "gold")
      box.run("sed -i -e '/INCLUDE/r ram.ld' -e 's/INCLUDE ram.ld//' k.ld");
    linkBoth(box, way, BARE, "k.ld");
    const at = addressesIn(box, "app");
    expect(at._start).toBe(at._stext);
    expect(at.fast).toBeGreaterThanOrEqual(RAM);
    for (const name of HOT) expect(at[name] > at._stext && at[name] < at._etext).toBe(true);
    // GNU ld could only order the code by taking it out from between the two symbols.
    expect(box.together("app", HOT)).toBe(way.linker !== "bfd");
  });

  test("orders within the memory region of the code", ({ box }) => {
    firmware(box, {
      "k.ld": `${MEMORY} SECTIONS { .text : { *(.text .text.*) } > ROM ${REST} }`,
      "hot.txt": "h1 h2 90\nh2 h3 90\n",
    });
    linkBoth(box, way, BARE, "k.ld");
    expect(box.together("app", HOT)).toBe(true);
    expect(addressesIn(box, "app").h1).toBeLessThan(RAM);
  });

  test("a name that is not ASCII takes no other function along", ({ box }) => {
    const names = ["π", "c1", "h2", "c2", "größe", "c3"];
    box.write({ "a.c": functions(names) + mainCalling(names), "hot.txt": "π h2 9\nh2 größe 9\n" });
    box.run("gcc -O1 -ffunction-sections -c a.c");
    linkBoth(box, way, "gcc a.o {}");
    expect(box.together("app", ["π", "h2", "größe"])).toBe(true);
  });
});

test.for(LINKERS)(
  "%s reports why it left a function, and a gate counts it out",
  (linker, { box }) => {
    firmware(box, {
      "k.ld": `${MEMORY} SECTIONS { .ramcode : { *(.text.fast) } > RAM .text : { *(.text .text.*) } > ROM ${REST} }`,
      "hot.txt": "h1 h2 10\nh2 fast 90\n",
    });
    const flags = withPlugin(["profile=hot.txt", "report=r.json", "min_coverage=50"], linker);
    const { status, stderr } = box.try(BARE.replace("{}", () => flags));
    expect(status).toBe(1);
    expect(stderr).toMatch(/fast: it stays in place, because k\.ld places it in \.ramcode/);
    expect(stderr).not.toMatch(/again/);
    expect(JSON.parse(box.read("r.json")).misses[0]).toMatchObject({
      name: "fast",
      reason: "pinned",
    });
  },
);

test.for(ORDERING_FILES)("$name finds sections that have a prefix of their own", (way, { box }) => {
  const own = ALL.map((name) =>
    functions([name], `__attribute__((section(".text.lang.${name}")))`),
  );
  writeSample(box);
  box.write({ "lib.c": own.join("") });
  box.run("gcc -O1 -ffunction-sections -c lib.c main.c");
  linkBoth(box, way, "gcc lib.o main.o {}");
  expect(box.together("app", HOT)).toBe(true);
});

describe.each(LINKERS)("under %s", (linker) => {
  test("code without a type is recorded, ordered and checked", ({ box }) => {
    box.needs("clang-19");
    const routine = (name: string) =>
      `.section .text.${name},"ax",@progbits\n.globl ${name}\n${name}: xor %eax,%eax; ret\n`;
    box.write({
      "a.s": `${["asm_hot", "asm_cold"].map(routine).join("")}.section .note.GNU-stack,"",@progbits\n`,
      "b.c": `volatile int v; int asm_hot(void), asm_cold(void);
        __attribute__((noinline)) int f(int n) { int s = 0; for (int i = 0; i < n; i++) s += v * i; return s; }
        int main(int c, char **a) { return f(c * 100) + (c > 4 ? asm_cold() : asm_hot()); }`,
    });
    box.run(`clang-19 -O1 -ffunction-sections -fbasic-block-sections=all -c b.c a.s; gcc b.o a.o -o plain
      tsreorder record -o p -- ./plain
      gcc b.o a.o -o app ${withPlugin(["profile=p"], linker)}; ./app
      tsreorder check app --profile p --min-coverage 100`);
    const at = addressesIn(box, "app");
    const isOrdered = (name: string) =>
      at[name] >= at.__tsreorder_ordered_start && at[name] < at.__tsreorder_ordered_end;
    expect(["asm_hot", "f.__part.1", "asm_cold"].map(isOrdered)).toEqual([true, true, false]);
  });

  test("a fat LTO object that nobody claims is ordered", ({ box }) => {
    box.needs("clang-19");
    writeSample(box);
    box.run("clang-19 -O1 -flto -ffat-lto-objects -ffunction-sections -c lib.c main.c");
    expect(expectOrdered(box, "gcc lib.o main.o", { linker })).toEqual([]);
  });

  test("code of the large model is ordered", ({ box }) => {
    box.needs("clang-19");
    writeSample(box);
    box.run("clang-19 -O1 -mcmodel=large -ffunction-sections -c lib.c main.c");
    const options = ["profile=hot.txt", ...(linker === "gold" ? ["hot_segment=yes"] : [])];
    expect(expectOrdered(box, "gcc lib.o main.o", { linker, options })).toEqual([]);
  });

  test("-ldata is a library, and an archive may come last", ({ box }) => {
    writeSample(box);
    box.write({ "start.c": "int h1(int); void _start(void) { h1(1); }" });
    box.run(`gcc -O1 -flto -c lib.c -o lto.o; gcc-ar rc libdata.a lto.o
      gcc -O1 -ffunction-sections -c lib.c start.c; ar rc last.a lib.o`);
    expectOrdered(box, "gcc -O1 -ffunction-sections main.c -L. -ldata", { linker });
    box.run(
      `timeout 20 ld.${linker} -plugin "$PLUGIN" -plugin-opt=profile=hot.txt start.o last.a -o bare`,
    );
    expect(box.together("bare", HOT)).toBe(true);
  });
});

test("a plugin's own script does not hang GNU ld after an archive", ({ box }) => {
  writeSample(box);
  box.write({
    "start.c": "int h1(int); void _start(void) { h1(1); }",
    "s.cjs": 'module.exports = (l) => l.onAllSymbolsRead(() => l.addInputBytes("added = 7;"));',
  });
  box.run(`gcc -c lib.c start.c; ar rc last.a lib.o
    timeout 20 ld.bfd -plugin "$PLUGIN" -plugin-opt=script=s.cjs start.o last.a -o app`);
  expect(addressesIn(box, "app").added).toBe(7);
});
