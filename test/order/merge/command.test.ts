import { expect } from "vitest";
import { test, withPlugin } from "../../support/sandbox";
import { compile, profileIn, ran, TSREORDER } from "../../tools/record/support";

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
  const entries = (name: string) => functions.find((each) => each.name === name)?.entries ?? 0;
  expect(calls.count.length).toBeGreaterThan(1);
  // 990 calls count for no more than 10. What each recording adds depends on where its windows fell.
  expect(Math.abs(Math.log2(entries("a") / entries("b")))).toBeLessThanOrEqual(1);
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

test("--weights applies, and the bytes repeat", async ({ box }) => {
  box.write(CALLS);
  const result = box.try(`tsreorder merge -o out --weights 1,3 long short
    tsreorder merge -o again --weights 10,30 long short; cmp out again`);
  expect(result).toMatchObject({ status: 0, stdout: "", stderr: "" });
  expect([...(await profileIn(box, "out")).calls.count]).toEqual([250, 750]);
});

test.for([
  ["--weights 1 long short", 2, /one weight for each/],
  ["--weights 1,0 long short", 2, /numbers above 0/],
  ["short gone", 1, /cannot read gone/],
  ["short symbolic", 2, /would overwrite symbolic/],
  ["short hard", 2, /would overwrite hard/],
  ["short --binary ./long", 2, /would overwrite .\/long/],
] as const)("merge %s fails and leaves the output alone", ([args, status, message], { box }) => {
  box.write(CALLS);
  const result = box.try(`ln -s long symbolic; ln long hard; tsreorder merge -o long ${args}`);
  expect(result).toMatchObject({ status, stderr: expect.stringMatching(message) });
  expect(box.read("long")).toBe(CALLS.long);
});

test("a profile can be added to", ({ box }) => {
  box.write(CALLS);
  box.run(
    "tsreorder merge -o apart long short; tsreorder merge -o long long short; cmp apart long",
  );
});

test("the heavier of a recording and a call list decides which functions are neighbours", ({
  box,
}) => {
  const names = [..."axbycz"];
  const body = (name: string) => `void ${name}(void) { __asm__(".nops 3000"); }`;
  compile(box, `${names.map(body).join("")} int main() { a(); b(); c(); }`);
  box.write({ calls: "a x 1000000\nb y 1000000\nc z 1000000\n" });
  box.run("tsreorder record -o recorded ./app");
  const order = (weights: string) =>
    box
      .run(`tsreorder merge -o both --weights ${weights} recorded calls
        tsreorder order app --profile both --format lld`)
      .split("\n")
      .filter((name) => names.includes(name))
      .join("");
  expect(order("50,1")).toMatch(/[abc]{3}/);
  expect(order("1,50")).toMatch(/^(ax|xa|by|yb|cz|zc){3}$/);
});

test("a program that was found beside the profile is not overwritten", ({ box }) => {
  box.write({ "app.c": "void f(void) {} int main() { f(); }" });
  box.run("gcc -pg app.c -o app; ./app; cp app before; mkdir out; gcc app.c -o out/plain");
  for (const command of [
    "merge -o app gmon.out",
    "order out/plain --profile gmon.out --format lld -o app",
  ]) {
    expect(box.try(`tsreorder ${command}`)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/would overwrite/),
    });
  }
  expect(box.bytes("app").equals(box.bytes("before"))).toBe(true);
});

test("a terminal gets progress and a summary", ({ box }) => {
  box.needs("script");
  box.write(CALLS);
  const command = `stty cols 80; ${TSREORDER} merge -o out long short`;
  const shown = box.run(`unset CI; TERM=xterm script -qec "${command}" /dev/null`);
  expect(shown).toMatch(/Merging.*wrote out: 3 functions/s);
});
