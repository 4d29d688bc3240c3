import { expect } from "vitest";
import { compile, profileIn, ran, TSREORDER } from "../record/support";
import { test, withPlugin } from "../support/sandbox";

const CALLS = { long: "main a 990\n", short: "main b 10\n" };

test("profiles of different formats and builds merge into one set of functions", async ({
  box,
}) => {
  compile(box, "void a(void) {} void b(void) {} int main(int n, char **v) { n > 1 ? a() : b(); }");
  box.write(CALLS);
  box.run(`cp app app.new; tsreorder record -o 1 ./app x; tsreorder record -o 2 ./app.new
    tsreorder merge -o all 1 2 long short`);
  const { functions, calls } = await profileIn(box, "all");
  expect(functions.filter(({ name }) => /^(main|a|b)$/.test(name))).toMatchObject(
    ["main", "a", "b"].map((name) => ({ name, binary: "app" })),
  );
  expect([...calls.count]).toEqual([500, 500]);
  expect((await ran(box, "all")).slice(-2)).toEqual(["a", "b"]);
});

test("a recording merged with demangled callgrind output orders both workloads", ({ box }) => {
  box.needs("valgrind");
  const ids = Array.from({ length: 30 }, (_, id) => id + 10);
  const calls = (kind: number) => ids.map((id) => (id % 3 === kind ? `f${id}();` : "")).join("");
  box.write({
    "app.cc": `${ids.map((id) => `void f${id}() {}`).join("\n")}
      int main(int argc, char **) {
        for (int i = 0; i < 1000; i++)
          if (argc > 1) { f12(); ${calls(1)} } else { ${calls(0)} }
      }`,
  });
  box.run(`g++ -ffunction-sections -c app.cc; g++ -fuse-ld=gold app.o -o app
    tsreorder record -o recorded ./app
    valgrind -q --tool=callgrind --callgrind-out-file=counted ./app other
    tsreorder merge -o both recorded counted
    g++ app.o -o ordered ${withPlugin(["profile=both", "min_coverage=90"])}`);
  const names = ids.map((id) => `_Z3f${id}v`);
  const unused = names.filter((_, at) => ids[at] % 3 === 2);
  expect(box.order("ordered", names).slice(0, unused.length)).toEqual(unused);
  expect(box.order("app", names).slice(0, unused.length)).not.toEqual(unused);
});

test("--weights applies, the bytes repeat, and -o may be an input", async ({ box }) => {
  box.write(CALLS);
  const result = box.try(`tsreorder merge -o out --weights 1,3 long short
    tsreorder merge -o long --weights 10,30 long short; cmp out long`);
  expect(result).toMatchObject({ status: 0, stdout: "", stderr: "" });
  expect([...(await profileIn(box, "out")).calls.count]).toEqual([250, 750]);
});

test.for([
  ["--weights 1 long short", 2, /one weight for each/],
  ["--weights 1,0 long short", 2, /numbers above 0/],
  ["long gone", 1, /cannot read gone/],
] as const)("merge %s fails and leaves the output alone", ([args, status, message], { box }) => {
  box.write(CALLS);
  const result = box.try(`tsreorder merge -o long ${args}`);
  expect(result).toMatchObject({ status, stderr: expect.stringMatching(message) });
  expect(box.read("long")).toBe(CALLS.long);
});

test("a terminal gets progress and a summary", ({ box }) => {
  box.needs("script");
  box.write(CALLS);
  const command = `stty cols 80; ${TSREORDER} merge -o out long short`;
  const shown = box.run(`unset CI; TERM=xterm script -qec "${command}" /dev/null`);
  expect(shown).toMatch(/Merging.*wrote out: 3 functions/s);
});
