import { expect } from "vitest";
import { test } from "../../support/sandbox";
import { compile, manyFunctions, profileIn, ran, SPIN, windowsOf } from "./support";

const ORDERED = `
  void never(void) {} void third(void) {} void second(void) {} void first(void) { second(); }
  int main(void) { first(); third(); first(); }`;

test.for(["-pie", "-no-pie", "-static", "-static-pie", "-fuse-ld=gold", "-Wl,-z,noseparate-code"])(
  "records the order of first execution with %s",
  async (flags, { box }) => {
    compile(box, ORDERED, flags);
    box.run("tsreorder record -- ./app");
    const order = await ran(box);
    expect(order[0]).toBe("_start");
    expect(order.filter((name) => /^(main|first|second|third|never)$/.test(name))).toEqual([
      "main",
      "first",
      "second",
      "third",
    ]);
  },
);

test("functions carry their size, source file and binary, and aliases are one", async ({ box }) => {
  box.write({ "other.c": "static void helper(void) {} void other(void) { helper(); }" });
  compile(
    box,
    `static int helper(int n) { return n * n + 3; }
     void real(void) {} void a_weak_alias(void) __attribute__((weak, alias("real")));
     void other(void);
     int main(void) { helper(2); other(); a_weak_alias(); }`,
    "other.c",
  );
  box.run("tsreorder record -- ./app");
  const { functions } = await profileIn(box);
  const sizes = box.run("nm -nS app | awk '$4 == \"helper\" { print $2 }'").trim().split("\n");
  expect(functions.filter(({ name }) => name === "helper")).toMatchObject([
    { file: "app.c", binary: "app", size: Number.parseInt(sizes[0], 16) },
    { file: "other.c", binary: "app", size: Number.parseInt(sizes[1], 16) },
  ]);
  expect(functions.filter(({ name }) => /real|alias/.test(name))).toMatchObject([
    { name: "real", file: "" },
  ]);
});

test("windows follow the phases of a run, and weigh what each took", async ({ box }) => {
  compile(
    box,
    `${SPIN} ${manyFunctions("a", 20)} ${manyFunctions("b", 20)}
     int main(void) { spin(0.4, all_a); usleep(400000); spin(1.2, all_b); }`,
  );
  box.run("tsreorder record -- ./app");
  const windows = windowsOf(await profileIn(box));
  const having = (...names: string[]) =>
    windows.filter((window) => names.every((name) => window.names.includes(name)));
  const weight = (name: string) => having(name).reduce((sum, window) => sum + window.weight, 0);
  expect(having("a0", "a19").length).toBeGreaterThan(10);
  expect(having("b0", "b19").length).toBeGreaterThan(10);
  expect(having("a0", "b0").length).toBeLessThanOrEqual(1);
  expect(weight("b0") / weight("a0")).toBeGreaterThan(2);
  expect(weight("b0") / weight("a0")).toBeLessThan(7);
});

test("a window holds the callers that it returns into, and not those that wait", async ({
  box,
}) => {
  compile(
    box,
    `${SPIN} ${manyFunctions("f", 20)}
     void loop(void) { spin(0.3, all_f); }
     void waiting(void) { loop(); }
     int main(void) { waiting(); }`,
  );
  box.run("tsreorder record -- ./app");
  const middle = windowsOf(await profileIn(box)).slice(2, -2);
  const share = (name: string) => middle.filter(({ names }) => names.includes(name)).length;
  expect(share("loop")).toBeGreaterThan(middle.length / 2);
  expect(share("waiting")).toBe(0);
});

test("a function first run after many system calls is still seen", async ({ box }) => {
  compile(
    box,
    "void late(void) {} int main(void) { for (int i = 0; i < 3000000; i++) getppid(); late(); }",
  );
  box.run("tsreorder record -- ./app");
  expect(await ran(box)).toContain("late");
});

test("a library with text relocations keeps them", async ({ box }) => {
  const flags = "-shared -fno-pic -mcmodel=large -Wl,-z,notext";
  compile(box, manyFunctions("f", 50), flags, "libf.so");
  compile(box, `${SPIN} void all_f(void); int main(void) { spin(0.1, all_f); }`, "./libf.so");
  expect(box.run("readelf -d libf.so")).toContain("TEXTREL");
  box.run("tsreorder record --binary libf.so -- ./app");
  expect(await ran(box)).toContain("f49");
});
