// A link has one owner, which reads each profile and input once, in one Node, and writes one report.

import { expect } from "vitest";
import { BRANCHY, expectSame, LINKERS, RUNS_BRANCHY, splitIn } from "../../split/support";
import { said } from "../../support/programs";
import { type Sandbox, test, withPlugin } from "../../support/sandbox";
import { throughFront } from "../../support/ways";

const EXTRAS = {
  // A link warns of it each time that it reads the object.
  "malformed.s": `.section .gnu.callgraph.text.f,"",@progbits\n.asciz "nonsense"
    .section .note.GNU-stack,"",@progbits\n`,
  "start.c": "extern char __executable_start[]; char *start = __executable_start;",
  "missing.c": "extern char missing[]; char *dangling = missing;",
};

function prepare(box: Sandbox) {
  box.write({
    ...EXTRAS,
    "work.c": BRANCHY,
    "main.c": RUNS_BRANCHY,
    "counted-node": `#!/bin/sh\necho >>'${box.path("nodes")}'\nexec '${process.execPath}' "$@"\n`,
  });
  box.run(`chmod +x counted-node; gcc -O2 -ffunction-sections -c *.c *.s
    ar rc libwork.a malformed.o work.o; gcc main.o work.o -o plain
    tsreorder record --blocks -o app.profile -- ./plain`);
}

const INPUTS = "main.o -Wl,--whole-archive libwork.a -Wl,--no-whole-archive";

/** The profile comes on a pipe, and the report goes to one. So neither can be read or written again. */
function linkByPipes(box: Sandbox, linker: string, inputs: string, ...options: string[]) {
  const ours = ["profile=/dev/fd/3", "split=yes", "report=/dev/stdout", ...options];
  const result = box.try(`export TSREORDER_HOST=child TSREORDER_NODE=./counted-node
    gcc ${inputs} ${throughFront(linker, ...ours)} -o app 3< <(cat app.profile) | cat`);
  expect(result.stdout, result.stderr).not.toBe("");
  return {
    ...result,
    stdout: "",
    report: JSON.parse(result.stdout),
    nodes: box.read("nodes").length,
  };
}

test.for(LINKERS)("a split link by %s does everything once", (linker, { box }) => {
  prepare(box);
  const link = linkByPipes(box, linker, INPUTS);
  expect([link.status, link.nodes]).toEqual([0, 1]);
  expect(said(link)).toEqual([expect.stringMatching(/ libwork\.a\(malformed\.o\): .* malformed/)]);
  expect(splitIn(box)).toContain("work");
  expectSame(box, "", "untrained");
  const { coverage, split, timings } = link.report;
  expect([coverage.percent, split.functions]).toEqual([100, splitIn(box).length]);
  expect(Object.keys(timings).sort().join(" ")).toBe(
    "layout linker linking objects profiles search splitting verdict",
  );
  expect(Math.min(timings.splitting, timings.linking)).toBeGreaterThan(0);
});

test("so does one for which gold must run again", ({ box }) => {
  prepare(box);
  const link = linkByPipes(box, "gold", "main.o work.o start.o");
  expect([link.status, link.nodes, link.report.coverage.percent]).toEqual([0, 1, 100]);
  expect(said(link)).toEqual([expect.stringContaining("because of __executable_start")]);
  expect(splitIn(box)).toContain("work");
  expectSame(box, "");
});

test.for(LINKERS)("a split link by %s that fails still has its report", (linker, { box }) => {
  prepare(box);
  const undefinedSymbol = linkByPipes(box, linker, "main.o work.o missing.o");
  expect(undefinedSymbol.stderr).toMatch(/undefined .*missing/);
  box.run("objcopy --redefine-sym work=other work.o; objcopy --redefine-sym work=other main.o");
  const missedGate = linkByPipes(box, linker, "main.o work.o", "min_coverage=100");
  expect(missedGate.stderr).toContain("min_coverage=100 is not met");
  for (const { status, report } of [undefinedSymbol, missedGate]) {
    expect([status, report.split.functions > 0]).toEqual([1, true]);
  }
  expect(box.exists("app")).toBe(false);
});

test.for(LINKERS)(
  "under %s, the report never replaces an input that was split",
  (linker, { box }) => {
    prepare(box);
    const before = box.bytes("work.o");
    const flags = throughFront(linker, "profile=app.profile", "split=yes", "report=work.o");
    const link = box.try(`gcc main.o work.o ${flags} -o app`);
    expect([link.status, said(link)]).toEqual([1, [expect.stringContaining("report=work.o")]]);
    expect(box.bytes("work.o")).toEqual(before);
  },
);

test.for(["gold", "bfd"])("the bare plugin under %s writes one report", (linker, { box }) => {
  prepare(box);
  const flags = withPlugin(["profile=app.profile", "report=/dev/stdout"], linker);
  for (const extra of ["", "missing.o"]) {
    const { stdout } = box.try(`gcc main.o work.o ${extra} ${flags} -o app | cat`);
    const report = JSON.parse(stdout.slice(stdout.indexOf("{")));
    expect([report.coverage.percent, box.exists("app")]).toEqual([100, extra === ""]);
  }
});
