// What `compare` runs and reports. Nothing here depends on how long a run takes, but for a sleep.

import { expect } from "vitest";
import { cli, type Sandbox, test } from "../../support/sandbox";

function build(box: Sandbox, programs: Record<string, string>, flags = "") {
  box.env.TMPDIR = box.path("tmp");
  box.run("mkdir -p tmp");
  for (const [name, body] of Object.entries(programs)) {
    box.write({
      [`${name}.c`]: `#include <stdio.h>\n#include <stdlib.h>\n#include <unistd.h>\n${body}`,
    });
    box.run(`gcc -w ${flags} '${name}.c' -o '${name}'`);
  }
}
const main = (body: string) => `int main(int n, char **v) { ${body}; }`;
const compare = (box: Sandbox, args: string) =>
  JSON.parse(box.run(`tsreorder compare --json ${args}`));

test("it gives the ratio, the usage and a verdict, as JSON and in words", ({ box }) => {
  build(box, { slow: main("usleep(100000); puts(v[0])"), quick: main("puts(v[0])") });
  const result = compare(box, "slow quick --runs 8");
  expect(result).toMatchObject({
    verdict: "faster",
    runs: 8,
    output: "same",
    binary: { path: "quick" },
  });
  expect(result.low <= result.ratio && result.ratio <= result.high).toBe(true);
  expect(result.baseline.seconds).toBeGreaterThan(0.1);
  // Node's own memory is not counted in.
  expect(result.binary.peakBytes).toBeLessThan(10e6);
  expect(box.run("tsreorder compare quick slow --runs 8")).toMatch(
    /Wall time.*CPU time.*Peak memory.*Page faults.*slow is [\d.]+% slower than quick \(/s,
  );
  expect(box.run("ls -A tmp")).toBe("");
});

test("a program finds its files beside itself, under any name, and a command takes {}", ({
  box,
}) => {
  const reader = main(`char p[999] = ""; readlink("/proc/self/exe", p, 900);
    sprintf(strrchr(p, '/'), "/../share/%s", v[1]); return access(p, R_OK)`);
  build(box, { "a $(b)/bin/app": `#include <string.h>\n${reader}` });
  box.write({ "a $(b)/share/data": "" });
  const both = `'a $(b)/bin/app' 'a $(b)/bin/app' --runs 2`;
  expect(compare(box, `${both} -- data`).runs).toBe(2);
  expect(compare(box, `${both} --command '{} data && echo x >> log'`).runs).toBe(2);
  expect(box.read("log").length).toBeGreaterThanOrEqual(8);
  expect(box.try(`tsreorder compare ${both} --command true`).stderr).toMatch(
    /did not use the copy/,
  );
});

test("a library is loaded under its soname, and differing output is reported", ({ box }) => {
  build(
    box,
    { "libf.so.1": "int f() { return 1; }", "new.so": "int f() { return 2; }" },
    "-shared -Wl,-soname,libf.so.1",
  );
  box.write({ "app.c": main('printf("%d", f())') });
  box.run("gcc -w app.c ./libf.so.1 -o app");
  const { stdout, stderr } = box.try("tsreorder compare libf.so.1 new.so --runs 2 --json -- ./app");
  expect(JSON.parse(stdout).output).toBe("differs");
  expect(stderr).toMatch(/the output of new\.so differs/);
  expect(box.try("tsreorder compare libf.so.1 new.so").status).toBe(2);
});

test("a run that fails ends it, with that run's error output", ({ box }) => {
  build(box, {
    good: main(""),
    bad: main('fputs("no luck", stderr); return 3'),
    dead: main("abort()"),
  });
  expect(box.try("tsreorder compare good bad")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/a run of bad exited with status 3.*\nno luck/),
  });
  expect(box.try("tsreorder compare good dead").stderr).toMatch(/died of SIGABRT/);
  expect(box.try("tsreorder compare good absent").stderr).toMatch(/cannot read absent/);
  expect(compare(box, "bad bad --status 3 --runs 2").runs).toBe(2);
  expect(box.run("ls -A tmp")).toBe("");
});

test("--cold reads the binary from disk, or says that it cannot", ({ box }) => {
  // Starting a program reads its first pages without a fault.
  build(box, { app: `volatile char big[1 << 24] = { 1 }; ${main("return big[1 << 23]")}` });
  const { stdout, stderr } = box.try("tsreorder compare app app --cold --runs 3 --json");
  if (box.run("stat -fc %T .").trim() === "tmpfs") expect(stderr).toMatch(/stays in memory/);
  else expect(JSON.parse(stdout).binary.majorFaults).toBeGreaterThan(0);
});

test.for(["INT", "TERM"])("SIG%s leaves no copy and no process", (signal, { box }) => {
  build(box, {
    app: main('FILE *f = fopen("pid", "w"); fprintf(f, "%d", getpid()); fclose(f); pause()'),
  });
  const status = box.run(`set -m; '${process.execPath}' '${cli}' compare app app &
    until test -s pid; do sleep 0.05; done; kill -${signal} $!; wait $! || echo $?`);
  expect(Number(status)).toBe(signal === "INT" ? 130 : 143);
  expect(box.run("ls -A tmp; ps -o stat= -p $(cat pid) | grep -v Z || true")).toBe("");
});
