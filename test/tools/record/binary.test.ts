// --binary: a program that something else starts, or a shared library.

import { expect } from "vitest";
import { cli, test } from "../../support/sandbox";
import { compile, manyFunctions, profileIn, ran, SPIN, windowsOf } from "./support";

const MODES = `${SPIN} ${manyFunctions("a", 10)} ${manyFunctions("b", 10)}
  int main(int argc, char **argv) {
    if (argv[1][0] == 'a') spin(0.05, all_a); else spin(0.05, all_b);
    puts(argv[1]);
  }`;

test("a script's runs of the program make one profile, through any link", async ({ box }) => {
  compile(box, MODES);
  box.write({ "run.sh": "#!/bin/sh\n./soft a; ./hard b; exit 4" });
  box.run("chmod +x run.sh; ln -s app soft; ln app hard");
  const result = box.try("tsreorder record --binary app -- ./run.sh");
  expect(result).toMatchObject({ status: 4, stdout: "a\nb\n", stderr: "" });
  expect((await ran(box)).filter((name) => /^all_/.test(name))).toEqual(["all_a", "all_b"]);
});

test("parallel processes under make each get windows of their own", async ({ box }) => {
  compile(box, MODES);
  box.write({ Makefile: "jobs: a1 b1 a2 b2 a3 b3 a4 b4\na% :\n\t@./app a\nb% :\n\t@./app b\n" });
  expect(box.run("tsreorder record --binary app -- make -j4 | sort | xargs")).toBe(
    "a a a a b b b b\n",
  );
  const kinds = windowsOf(await profileIn(box)).map(({ names }) =>
    ["a5", "b5"].filter((name) => names.includes(name)).join(),
  );
  expect(kinds.filter((kind) => kind === "a5").length).toBeGreaterThan(4);
  expect(kinds.filter((kind) => kind === "b5").length).toBeGreaterThan(4);
  expect(kinds).not.toContain("a5,b5");
});

test("a make inside record still reaches the job server of the make outside", ({ box }) => {
  compile(box, "int main(void) {}");
  box.write({
    Makefile: "all:\n\t+@$$NODE $$CLI record --binary app -- make -s inner\ninner:\n\t./app\n",
  });
  const result = box.try(`NODE='${process.execPath}' CLI='${cli}' make -j2`);
  expect(result).toMatchObject({ status: 0, stderr: "" });
});

const LIBRARY = `
  __attribute__((constructor)) static void set_up(void) {}
  int one(void) { return 1; } int two(void) { return 2; } int unused(void) { return 3; }`;

test("a shared library is recorded, from its constructor on, and nothing else", async ({ box }) => {
  compile(box, LIBRARY, "-shared -fPIC", "libx.so");
  compile(
    box,
    "int one(void), two(void); int main(void) { return two() + one(); }",
    "./libx.so -s",
  );
  expect(box.try("tsreorder record --binary libx.so -- sh -c './app; ./app'").status).toBe(3);
  const names = (await ran(box)).filter((name) => /^(set_up|one|two|unused|main)$/.test(name));
  expect(names).toEqual(["set_up", "two", "one"]);
});

test("a library may be opened, closed and opened again, with every signal blocked", async ({
  box,
}) => {
  compile(box, LIBRARY, "-shared -fPIC", "libx.so");
  compile(box, "int one(void) { return 100; }", "-shared -fPIC", "liby.so");
  compile(
    box,
    `int call(const char *path, const char *name) {
       void *library = dlopen(path, RTLD_NOW);
       int result = ((int (*)(void))dlsym(library, name))();
       return dlclose(library), result;
     }
     int main(void) {
       sigset_t mask;
       int sum = 0;
       sigfillset(&mask), sigprocmask(SIG_BLOCK, &mask, 0);
       for (int i = 0; i < 50; i++) sum += call("./libx.so", "one") + call("./liby.so", "one");
       sum += call("./libx.so", "two");
       sigprocmask(SIG_BLOCK, 0, &mask);
       printf("%d %d", sum, sigismember(&mask, SIGTRAP));
     }`,
  );
  expect(box.run("tsreorder record --binary libx.so -- ./app")).toBe("5052 1");
  expect(await ran(box)).toEqual(expect.arrayContaining(["set_up", "one", "two"]));
});

test("a binary that is rebuilt meanwhile is left alone from then on", async ({ box }) => {
  compile(box, "void old(void) {} int main(void) { old(); }");
  compile(box, `${manyFunctions("f", 9)} int main(void) { all_f(), puts("new"); }`, "-O1", "next");
  const result = box.try("tsreorder record --binary app -- sh -c './app; cat next >app; ./app'");
  expect(result).toMatchObject({ status: 0, stdout: "new\n" });
  expect(result.stderr).toContain("app was replaced while the command ran");
  expect(await ran(box)).toContain("old");
});
