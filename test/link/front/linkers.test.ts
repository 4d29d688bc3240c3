// One flag orders under every linker, in one step.

import { describe, expect } from "vitest";
import {
  ALL,
  compileSample,
  expectFailure,
  functions,
  HOT,
  mainCalling,
  writeSample,
} from "../../support/programs";
import { type Sandbox, test } from "../../support/sandbox";
import { addressesIn, LLD_FOLDER, throughFront } from "../../support/ways";

const LINKERS = ["gold", "bfd", "lld"];

function expectOrders(box: Sandbox, command: string) {
  expect(box.try(`${command} -Wl,--fatal-warnings -o app`)).toMatchObject({
    status: 0,
    stdout: "",
    stderr: "",
  });
  expect(box.together("app", HOT)).toBe(true);
}

describe.each(LINKERS)("%s", (linker) => {
  const flags = (...options: string[]) => throughFront(linker, "profile=hot.txt", ...options);

  test.for(["gcc", "clang-19"])("orders for %s in silence, with a report", (compiler, { box }) => {
    box.needs(compiler);
    compileSample(box);
    box.env.TMPDIR = box.path("tmp");
    expectOrders(
      box,
      `mkdir tmp; ${compiler} lib.o main.o ${flags("report=r.json", "min_coverage=100")} -Wl,--dependency-file=d`,
    );
    const name = linker === "bfd" ? "ld" : linker;
    expect(JSON.parse(box.read("r.json"))).toMatchObject({
      linker: name,
      coverage: { percent: 100 },
    });
    expect(box.run("./app >/dev/null; ls -A tmp")).toBe("");
    expect(box.read("d")).toContain("lib.o");
    expect(box.read("d")).not.toMatch(/\/tmp\/tsreorder-[^t]|\/proc\//);
  });

  test("finds its code in archives, scripts and response files", ({ box }) => {
    box.write({
      ...Object.fromEntries(ALL.map((name) => [`${name}.c`, functions([name])])),
      "unused.c": functions(["h1", "spare"]),
      "main.c": mainCalling(ALL),
      "hot.txt": "h1 h2 9\nh2 h3 5\n",
      "d ir/libs.so": "GROUP ( -lone thin.a )",
      args: `"-Ld ir" -L. -ls -Wl,--whole-archive whole.a -Wl,--no-whole-archive`,
    });
    box.run(`gcc -O1 -ffunction-sections -c *.c; ar rc 'd ir/libone.a' h1.o c1.o unused.o
      ar rcT thin.a h2.o c2.o; ar rc whole.a c3.o h3.o`);
    expectOrders(box, `gcc main.o @args ${flags("min_coverage=100")}`);
  });

  test("a failed gate leaves no output, and the linker's own failure passes through", ({ box }) => {
    compileSample(box);
    box.write({ "hot.txt": "h1 gone 9\n", app: "old" });
    expectFailure(
      box,
      `gcc lib.o main.o ${flags("min_coverage=90")}`,
      /min_coverage=90 is not met/,
    );
    expectFailure(box, `gcc lib.o main.o ${flags("min_coverge=90")}`, /unknown option/);
    expect(box.try(`gcc main.o ${flags()}`).stderr).toMatch(
      /undefined.*h1.*ld returned 1 exit status\n$/s,
    );
  });

  test.for(
    linker === "lld"
      ? ["clang-19 -flto=thin", "clang-19 -flto"]
      : ["gcc -flto", "clang-19 -flto=thin"],
  )("orders %s, and hands LTO its own options", (compiler, { box }) => {
    box.needs("clang-19");
    writeSample(box);
    box.run(`${compiler} -O1 -c lib.c main.c`);
    const isThin = compiler.includes("thin");
    const own = isThin ? "-Wl,-plugin-opt,jobs=1,-plugin-opt,stats-file=stats" : "";
    expectOrders(box, `${compiler} -O1 lib.o main.o ${flags("min_coverage=100")} ${own}`);
    expect(box.exists("stats")).toBe(isThin);
  });

  test.for(["aarch64-linux-gnu-gcc", "clang-19 --target=aarch64-linux-gnu"])(
    "finds the linker of %s",
    (compiler, { box }) => {
      box.needs("aarch64-linux-gnu-gcc", "clang-19");
      writeSample(box);
      // It would hand every compiler the native linkers that are under test.
      delete box.env.COMPILER_PATH;
      expectOrders(box, `${compiler} -O1 -shared -nostdlib lib.c ${flags()}`);
      expect(box.run("readelf -h app")).toContain("AArch64");
    },
  );

  test("hot_segment=huge maps whole huge pages", ({ box }) => {
    compileSample(box);
    expectOrders(box, `gcc lib.o main.o ${flags("hot_segment=huge")}`);
    const { __tsreorder_hot_start: start, __tsreorder_hot_end: end } = addressesIn(box, "app");
    const segments = [...box.run("readelf -lW app").matchAll(/LOAD +\S+ (\S+) \S+ (\S+) \S+ R E/g)];
    expect([start % 2 ** 21, end - start < 4096]).toEqual([0, true]);
    expect(segments.some(([, at, size]) => +at <= start && +at + +size >= start + 2 ** 21)).toBe(
      true,
    );
  });

  test("other outputs, and probes, get a plain link with no Node", ({ box }) => {
    compileSample(box);
    box.run(`gcc lib.o main.o -o plain -fuse-ld=${linker} ${LLD_FOLDER}; mkdir meson-private`);
    box.env.TSREORDER_NODE = "/absent";
    box.env.TSREORDER_HOST = "child";
    box.run(`gcc lib.o main.o -o other ${flags("only=ap?", "only=lib*.so")}; cmp plain other`);
    for (const probe of ["conftest", "meson-private/output.exe", "cmTC_1f2e3"]) {
      box.run(`gcc lib.o main.o -o ${probe} ${flags("min_coverage=100")}; cmp plain ${probe}`);
    }
    expect(box.try(`gcc lib.o main.o -o app ${flags("only=ap?")}`).stderr).toMatch(/absent/);
  });

  test("a probe of any name that has only `main` is silent", ({ box }) => {
    box.write({ "t.c": "int main(void) { return 0; }", "hot.txt": "main f 5\n" });
    expect(box.try(`gcc t.c ${flags()} -Wl,--fatal-warnings`)).toMatchObject({
      status: 0,
      stderr: "",
    });
  });
});

test.for(["", "-flto", "-flto=thin"])("lld gets gold's order: %s", (lto, { box }) => {
  box.needs("clang-19");
  const names = Array.from({ length: 40 }, (_, n) => `f${n}`);
  const calls = names
    .slice(0, 25)
    .map((_, n) => `f${(n * 7) % 40} f${(n * 11 + 3) % 40} ${1 + ((n * 37) % 50)}\n`);
  box.write({ "a.c": functions(names), "main.c": mainCalling(names), p: calls.join("") });
  box.run(`clang-19 -O1 ${lto} -ffunction-sections -c a.c main.c`);
  const [gold, lld] = ["gold", "lld"].map((linker) => {
    box.run(`clang-19 -O1 ${lto} a.o main.o -o ${linker} ${throughFront(linker, "profile=p")}`);
    const all = box.symbols(linker);
    const at = addressesIn(box, linker);
    return all
      .filter(
        ({ name, address }) =>
          /^f\d/.test(name) &&
          address > at.__tsreorder_ordered_start &&
          address < at.__tsreorder_ordered_end,
      )
      .map(({ name }) => name);
  });
  expect(gold.length).toBeGreaterThan(20);
  expect(lld).toEqual(gold);
});

test("lld leaves first the code that a loader jumps to", ({ box }) => {
  writeSample(box);
  box.write({ "start.c": "int h1(int); void _start(void) { h1(1); }" });
  box.run(
    `gcc -O1 -nostdlib -static start.c lib.c -Wl,-Ttext=0x400000 -o app ${throughFront("lld", "profile=hot.txt")}`,
  );
  expect([addressesIn(box, "app")._start, box.together("app", HOT)]).toEqual([0x400000, true]);
});

test.for([
  ["lld", "--unique"],
  ["bfd", "--unique='.text.*'"],
])("under %s, a gate fails for %s, even without symbols", ([linker, flag], { box }) => {
  compileSample(box);
  const flags = throughFront(linker, "profile=hot.txt", "min_coverage=90");
  const { status, stderr } = box.try(`gcc lib.o main.o -s -Wl,${flag} ${flags} -o app`);
  expect([status, stderr]).toEqual([1, expect.stringContaining("--unique")]);
});
