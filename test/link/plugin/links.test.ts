// The ways in which inputs reach a linker, and the kinds of output.

import { describe, expect } from "vitest";
import {
  ALL,
  callGraph,
  compileSample,
  expectOrdered,
  functions,
  HOT,
  HOT_PROFILE,
  LINKERS,
  mainCalling,
  said,
  writeSample,
} from "../../support/programs";
import { type Sandbox, test, withPlugin } from "../../support/sandbox";

/** One object for each function, so that archives have members to choose from. */
function compileApart(box: Sandbox) {
  box.write({ "main.c": mainCalling(ALL), "hot.txt": HOT_PROFILE });
  box.write(Object.fromEntries([...ALL, "unused"].map((name) => [`${name}.c`, functions([name])])));
  box.run("gcc -O1 -ffunction-sections -c *.c");
}
const objects = (names: string[]) => names.map((name) => `${name}.o`).join(" ");
const members = objects([...ALL, "unused"]);

describe.each(LINKERS)("under %s", (linker) => {
  test.for([
    ["an archive", `ar rcs libx.a ${members}`, "main.o -L. -lx"],
    ["a thin archive", `ar rcsT libx.a ${members}`, "main.o libx.a"],
    [
      "a group",
      "ar rcs a.a h1.o c1.o h2.o; ar rcs b.a c2.o h3.o c3.o main.o",
      "-Wl,--start-group a.a b.a -Wl,--end-group",
    ],
    [
      "--whole-archive",
      `ar rcs libx.a ${members}`,
      "-Wl,--whole-archive libx.a -Wl,--no-whole-archive main.o",
    ],
    [
      "a script among the inputs",
      "echo 'INPUT(h1.o c1.o h2.o)' > some.ld",
      "main.o some.ld c2.o h3.o c3.o",
    ],
    ["a response file", `echo 'main.o ${members}' > args`, "-Wl,@args"],
    [
      "paths with spaces",
      `mkdir 'a b'; ar rcs 'a b/lib x.a' ${members}; mv main.o 'm n.o'`,
      "'m n.o' 'a b/lib x.a'",
    ],
  ])("takes %s", ([, prepare, inputs], { box }) => {
    compileApart(box);
    box.run(prepare);
    expect(expectOrdered(box, `gcc ${inputs}`, { linker })).toEqual([]);
  });

  test.for(["-pie", "-no-pie", "-static", "-Wl,--gc-sections"])(
    "links with %s",
    (flag, { box }) => {
      compileSample(box);
      expect(expectOrdered(box, `gcc lib.o main.o ${flag}`, { linker })).toEqual([]);
    },
  );

  test("orders a shared library", ({ box }) => {
    compileSample(box);
    box.run(`gcc -shared lib.o -fuse-ld=${linker} -o control.so
      gcc -shared lib.o ${withPlugin(["profile=hot.txt"], linker)} -o app.so`);
    const output = (library: string) => box.run(`gcc main.o ./${library} -o main && ./main`);
    expect(output("app.so")).toBe(output("control.so"));
    expect([box.together("control.so", HOT), box.together("app.so", HOT)]).toEqual([false, true]);
  });

  test("leaves a partial link's sections and call graphs for the final one", ({ box }) => {
    writeSample(box);
    box.write({ "a.c": callGraph("h1", "h2", 9), "b.c": callGraph("h1", "h3", 8) });
    const partial = box.try(`gcc -O1 -ffunction-sections -c *.c
      ld.${linker} -plugin "$PLUGIN" -r lib.o a.o b.o -o all.o`);
    expect(said(partial)).toEqual([]);
    expectOrdered(box, "gcc all.o main.o", { options: [], linker });
  });

  test("moves an object without function sections whole, and says so once", ({ box }) => {
    box.write({
      "whole.c": functions(["h1", "c1"]),
      "rest.c": functions(["c2", "h2", "c3", "h3"]),
      "main.c": mainCalling(ALL),
      "hot.txt": HOT_PROFILE,
    });
    box.run("gcc -O1 -c whole.c && gcc -O1 -ffunction-sections -c rest.c main.c");
    expect(
      expectOrdered(box, "gcc whole.o rest.o main.o", { hot: [...HOT, "c1"], linker }),
    ).toEqual([
      expect.stringMatching(
        /warning: tsreorder: the code of whole\.o \(\d+ bytes\) can only move whole; compile with -ffunction-sections/,
      ),
    ]);
  });

  test.for(["yes", "huge"])("hot_segment=%s marks both ends of a segment", (kind, { box }) => {
    writeSample(box);
    box.write({
      "check.c": `extern char __tsreorder_hot_start[], __tsreorder_hot_end[]; int h1(int), c1(int);
        static int inside(void *f) { return (char *)f >= __tsreorder_hot_start && (char *)f < __tsreorder_hot_end; }
        int main(void) { __builtin_printf("%d %d %d", inside(h1), inside(c1), (long)__tsreorder_hot_start % (2 << 20) == 0); }`,
    });
    const flags = withPlugin(["profile=hot.txt", `hot_segment=${kind}`], linker);
    box.run(
      `gcc -O1 -ffunction-sections lib.c check.c -Wl,--gc-sections,-u,h2,-u,h3 ${flags} -o app`,
    );
    expect(box.run("./app")).toBe(`1 0 ${Number(kind === "huge")}`);
    const segments = box.run("readelf -lW app");
    expect(segments).toMatch(/^ +\d+ +\.text\.hot (\.fini )?$/m);
    expect(segments).toMatch(/GNU_STACK.* RW /);
    expect(box.together("app", [...HOT, "__tsreorder_hot_start", "__tsreorder_hot_end"])).toBe(
      true,
    );
  });
});

test("a --start-lib member that is left out does not take another's place", ({ box }) => {
  compileApart(box);
  box.write({ "weak.c": functions(["h1"], "__attribute__((weak))") });
  const rest = objects(ALL.slice(1));
  box.run("gcc -O1 -ffunction-sections -c weak.c");
  expectOrdered(box, `gcc weak.o main.o -Wl,--start-lib h1.o unused.o ${rest} -Wl,--end-lib`);
});

test("an object may have more than 65,280 sections", ({ box }) => {
  writeSample(box);
  const filler = Array.from({ length: 66_000 }, (_, n) => `.section .text.x${n},"ax"\nret\n`);
  box.write({ "filler.s": filler.join("") });
  box.run("gcc -O1 -ffunction-sections -S lib.c && cat filler.s lib.s | as -o big.o");
  expect(box.run("readelf -h big.o")).toMatch(/Number of section headers: +0 \(66\d+\)/);
  expectOrdered(box, "gcc big.o main.c");
  expect(box.order("app", ["_start", "c1", "c3", "main"])).toEqual(["_start", "c1", "c3", "main"]);
});

test("a script's SECTIONS keeps its say over the code that never ran", ({ box }) => {
  compileSample(box);
  box.write({
    "start.c": `${ALL.map((name) => `int ${name}(int);`).join("")}
      void _start(void) { __asm__("syscall" :: "a"(60), "D"(h1(0) + c3(0) - 2)); }`,
    "own.ld": "SECTIONS { . = 0x400000 + SIZEOF_HEADERS; .text : { *(.text.c3) *(.text.*) } }",
  });
  expectOrdered(box, "gcc -O1 -ffunction-sections -nostdlib -static start.c lib.o -T own.ld");
  expect(box.order("app", ["c1", "c2", "c3"])).toEqual(["c3", "c1", "c2"]);
});

describe("with no usable profile", () => {
  const prefixed = ["hot", "sorted.2", "startup", "sorted.1", "exit", "unlikely"]
    .map((prefix, n) => functions([`p${n}`], `__attribute__((section(".text.${prefix}.p")))`))
    .join("");

  test.for(["", "-static", "-flto", "-Wl,--threads,--thread-count=4", "-Wl,--no-text-reorder"])(
    "the order is exactly gold's own: gcc %s",
    (flags, { box }) => {
      writeSample(box);
      box.write({ "prefixed.c": prefixed });
      const command = `gcc -O1 -ffunction-sections lib.c prefixed.c main.c ${flags}`;
      box.run(`${command} -fuse-ld=gold -o control`);
      expect(said(box.try(`${command} ${withPlugin([])} -o app`))).toEqual([
        expect.stringMatching(/warning: tsreorder: no profile.*tsreorder record/),
      ]);
      // gold pads a little less once ordering is allowed, so addresses may differ.
      const names = (binary: string) => box.symbols(binary).map(({ name }) => name);
      expect(names("app")).toEqual(names("control"));
    },
  );

  test("a profile that matches nothing leaves it so too", ({ box }) => {
    compileSample(box);
    box.write({ "prefixed.c": prefixed, "other.txt": "x y 5\n" });
    box.run("gcc lib.o prefixed.c main.o -fuse-ld=gold -o control");
    const flags = withPlugin(["profile=other.txt", "split_segment=no"]);
    expect(said(box.try(`gcc lib.o prefixed.c main.o ${flags} -o app`))).toEqual([
      expect.stringMatching(/other\.txt: nothing in it matches this link/),
    ]);
    expect(box.symbols("app")).toEqual(box.symbols("control"));
  });
});

test("--section-ordering-file wins, with a warning", ({ box }) => {
  compileSample(box);
  box.write({ theirs: ".text.c3\n.text.h1\n.text.c1\n" });
  const flags = `-Wl,--section-ordering-file,theirs ${withPlugin(["profile=hot.txt"])}`;
  expect(said(box.try(`gcc lib.o main.o ${flags} -o app`))).toEqual([
    expect.stringMatching(/warning: tsreorder: --section-ordering-file wins/),
  ]);
  expect(box.order("app", ALL).slice(-3)).toEqual(["c3", "h1", "c1"]);
});

test("GNU ld's script takes odd names and paths as text", ({ box }) => {
  const odd = 'we*ird "x": [1] é;).o';
  const part = (name: string, section: string) =>
    `static ${functions(["twin"], `__attribute__((section("${section}")))`)} int ${name}(int x) { return twin(x) + 1; }`;
  box.write({
    "a.c": part("h1", ".text.odd*name"),
    "b.c": part("c1", ".text.odd*name"),
    "c.c": functions(["c2"], '__attribute__((section(".text.odd_name")))') + functions(["h2"]),
    "main.c": mainCalling(["h1", "c1", "c2", "h2"]),
    "hot.txt": "h1 twin 9\nh1 h2 5\n",
  });
  box.run(
    `gcc -O1 -ffunction-sections -c *.c; mv a.o '${odd}'; ar rcs 'l:ib?.a' '${odd}' b.o; mkdir tmp`,
  );
  box.env.TMPDIR = box.path("tmp");
  box.run(`gcc main.o c.o 'l:ib?.a' ${withPlugin(["profile=hot.txt"], "bfd")} -o app && ./app`);
  const hot = box.run("objdump -t -j .text.hot app | awk '/ F / { print $NF }' | sort");
  expect(hot).toBe("h1\nh2\ntwin\n");
  expect(box.run("ls -A tmp")).toBe("");
});

test.for([
  ["i386-linux-gnu", "i686", "qemu-i386", '"int $0x80" :: "a"(1), "b"(status)'],
  [
    "aarch64-linux-gnu",
    "aarch64",
    "qemu-aarch64",
    '"mov w0, %w0; mov x8, 93; svc 0" :: "r"(status)',
  ],
  ["s390x-linux-gnu", "s390x", "qemu-s390x", '"lr %%r2, %0; svc 1" :: "r"(status)'],
])("orders code for %s", ([target, tools, qemu, exit], { box }) => {
  box.needs("clang-19", qemu, `${tools}-linux-gnu-ld.gold`);
  box.write({
    "a.c": `${functions(ALL)} ${callGraph("h1", "h2", 9)} __asm__(".cg_profile h2, h3, 7");
      void _start(void) { int status = ${ALL.map((name) => `${name}(0)`).join("+")}; __asm__ volatile(${exit}); }`,
  });
  box.run(`clang-19 --target=${target} -O0 -fno-pic -ffunction-sections -c a.c`);
  for (const linker of LINKERS) {
    const ld = `${tools}-linux-gnu-ld.${linker} a.o`;
    box.run(`${ld} -o control; ${ld} -plugin "$PLUGIN" -plugin-opt=hot_segment=yes -o app`);
    expect(box.try(`${qemu} app`).status).toBe(ALL.length);
    expect([box.together("control", HOT), box.together("app", HOT)]).toEqual([false, true]);
  }
});

test("orders Rust, by a profile of a build with other hashes", ({ box }) => {
  box.needs("rustc");
  box.write({
    "app.rs": `${ALL.map((name, n) => `#[inline(never)] fn ${name}(x: usize) -> usize { x * ${n + 11} + 1 }`).join("\n")}
      fn main() { let n = std::env::args().count(); println!("{}", ${ALL.map((name) => `${name}(n)`).join("+")}); }`,
  });
  const wanted = ["h1", "c2", "h3"];
  const find = (binary: string, names: string[]) =>
    names.map(
      (name) => box.symbols(binary).find((s) => s.name.includes(`3app2${name}`))?.name ?? name,
    );
  for (const mangling of ["", "-C symbol-mangling-version=v0"]) {
    const rustc = `rustc ${mangling} -C opt-level=1 -C link-arg=-fuse-ld=gold app.rs`;
    box.run(`${rustc} -C metadata=old -o old; ${rustc} -C metadata=new -o control`);
    const [h1, h2, h3] = find("old", wanted);
    box.write({ "hot.txt": `${h1} ${h3} 9\n${h3} ${h2} 5\n` });
    box.run(
      `${rustc} -C metadata=new -o app -C link-arg=-Wl,-plugin,"$PLUGIN",-plugin-opt,profile=hot.txt,-plugin-opt,min_coverage=100`,
    );
    expect(box.run("./app")).toBe(box.run("./control"));
    const hot = find("app", wanted);
    expect(hot).not.toContain(h1);
    expect(box.order("app", find("app", ALL)).slice(-3).sort()).toEqual(hot.sort());
    expect(box.order("control", find("app", ALL)).slice(-3).sort()).not.toEqual(hot.sort());
  }
});

describe.each(LINKERS)("under %s", (linker) => {
  test("a library keeps its marks to itself, and make is told only of files that last", ({
    box,
  }) => {
    compileSample(box);
    const flags = withPlugin(["profile=hot.txt", "hot_segment=yes"], linker);
    box.write({ Makefile: "app.so: ; false\ninclude deps" });
    box.run(`gcc -shared lib.o ${flags} -Wl,--dependency-file=deps -o app.so; make -q app.so`);
    expect(box.read("deps")).toMatch(/lib\.o/);
    expect(box.read("deps")).not.toMatch(/\/proc/);
    expect(box.run("nm -D app.so")).not.toContain("tsreorder");
  });
});

test.for([
  [
    "gcc lib.c -Wl,-z,keep-text-section-prefix",
    "gold",
    /warning: .*keep-text-section-prefix .* add hot_segment=yes/,
  ],
  ["gcc lib.c -Wl,--emit-relocs", "gold", /fatal error: .*cannot make a segment .* --emit-relocs/],
  ["clang-19 lib.c -fno-unique-section-names", "bfd", /warning: .*all named \.text/],
] as [string, string, RegExp][])(
  "%s under %s gets a message",
  ([command, linker, message], { box }) => {
    box.needs(command.split(" ")[0]);
    writeSample(box);
    const options = ["profile=hot.txt", `hot_segment=${command.includes("relocs") ? "yes" : "no"}`];
    const link = box.try(
      `${command} -O1 -ffunction-sections main.c ${withPlugin(options, linker)}`,
    );
    expect(said(link)).toEqual([expect.stringMatching(message)]);
  },
);

test("file=/dev/stdout adds to a log", ({ box }) => {
  compileSample(box);
  box.run(
    `(echo before; gcc lib.o main.o ${withPlugin(["profile=hot.txt", "file=/dev/stdout"])}; echo after) > log`,
  );
  expect(box.read("log")).toMatch(/^before\n# The layout.*\nafter\n$/s);
});
