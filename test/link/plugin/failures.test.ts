// Each failure is one diagnostic through the linker, with no output, signal or process left.

import { describe, expect } from "vitest";
import {
  compileSample,
  expectFailure,
  functions,
  HOSTS,
  HOT_PROFILE,
  LINKERS,
  said,
} from "../../support/programs";
import { root, test, withPlugin } from "../../support/sandbox";

const link = (options: string[], linker = "gold") =>
  `gcc lib.o main.o ${withPlugin(options, linker)}`;

test.for([
  ["bogus=1", /unknown option 'bogus=1'; the options are profile= /],
  ["%s%n\x1b[2J", /unknown option '%s%n\\x1b\[2J'/],
  ["group=maybe", /group= takes one of callgraph, none/],
  ["split_segment=yesno", /split_segment= takes one of yes, no/],
  ["edge_cutoff=a10x", /edge_cutoff= takes aN/],
  ["edge_cutoff=p101", /0 to 100 percent/],
  ["unlikely_cutoff=-1", /takes a whole number/],
  ["min_coverage=101", /takes a percentage/],
  ["algorithm=best", /one of auto, pettis-hansen, c3, cdsort, temporal/],
  ["file=", /file= takes a path/],
  ["profile=absent", /absent: no such file/],
  ["profile=lib.c", /lib\.c:1: expected /],
  ["file=no/such/dump", /cannot write no\/such\/dump: no such file or directory/],
  ["report=/dev/full", /cannot write \/dev\/full: no space left/],
] as [string, RegExp][])("%s fails the link", ([option, message], { box }) => {
  compileSample(box);
  expectFailure(box, link(["profile=hot.txt", option]), message);
});

test.for([
  "file=lib.o",
  "report=./hot.txt",
  "file=alias",
  "report=libunused.a",
  "file=args",
  "file=app",
  "file=map",
])("%s is refused, and the input survives", (option, { box }) => {
  compileSample(box);
  box.run(
    "ln -s main.o alias; ar rcs libunused.a; echo -lunused > args; cksum *.o hot.txt *.a args > before",
  );
  const bare = `ld.gold -plugin "$PLUGIN" -plugin-opt=profile=hot.txt -plugin-opt=${option}`;
  expectFailure(
    box,
    `${bare} -shared lib.o main.o -Map=map -L. @args`,
    /would overwrite .*, which is (an input|also an output)/,
  );
  box.run("cksum *.o hot.txt *.a args | cmp - before");
});

test("a disk that fills up leaves the old dump whole", ({ box }) => {
  const many = Array.from({ length: 60 }, (_, n) => `h${n}`);
  box.write({ dump: "old", "lib.c": functions(many), "hot.txt": HOT_PROFILE });
  box.run("gcc -O1 -ffunction-sections -c lib.c");
  for (const host of HOSTS) {
    const bare = `TSREORDER_HOST=${host} ld.gold -plugin "$PLUGIN" -plugin-opt=profile=hot.txt -plugin-opt=file=dump -shared lib.o`;
    expectFailure(box, `ulimit -f 2; ${bare}`, /cannot write dump: file too large/);
    expect(box.run("cat dump*")).toBe("old");
  }
});

describe.each(LINKERS)("under %s", (linker) => {
  test("a stale profile warns with its coverage, and min_coverage makes that fatal", ({ box }) => {
    compileSample(box);
    box.write({
      stale: "main h1 100\nmain h2 100\nmain old1 150\nmain old2 50\nmain printf 9000\n",
    });
    const finding =
      "stale: only 50% of its weight matches this link \\(3 of 5 functions\\), leaving aside 95.7% that is in other binaries or linker stubs; .* record it again";
    const options = ["profile=stale", "report=r.json"];
    expectFailure(
      box,
      link([...options, "min_coverage=50.5"], linker),
      new RegExp(`is not met: ${finding}`),
    );
    expect(JSON.parse(box.read("r.json"))).toMatchObject({
      coverage: { percent: 50, functions: 5, matched: 3, foreign: 1 },
      misses: [{ name: "old1", reason: "missing", percent: 37.5 }, { name: "old2" }],
      sizes: { profiled: { sections: 3 } },
      timings: { layout: expect.any(Number) },
    });
    expect(said(box.try(`${link(options, linker)} -o app`))).toEqual([
      expect.stringMatching(`warning: tsreorder: ${finding}`),
    ]);
    expect(said(box.try(`${link([...options, "min_coverage=50"], linker)} -o app`))).toEqual([]);
  });

  test("the linker's own errors come through as they are", ({ box }) => {
    compileSample(box);
    for (const inputs of ["main.o", "main.o -labsent", "main.o hot.txt"]) {
      const result = box.try(`gcc ${inputs} ${withPlugin(["profile=hot.txt"], linker)} -o app`);
      expect(result.stderr).toMatch(/undefined reference|cannot find -labsent|hot\.txt/);
      expect(result.stderr).toMatch(/ld returned 1 exit status\n$/);
    }
  });
});

test.for([
  ["-Wl,-plugin-opt,split_segment=yes", /GNU ld cannot do split_segment=yes; use hot_segment/],
  ["-Wl,-T,text.ld", /cannot add to text\.ld, a script that comes before an input; .*--linker bfd/],
  [
    "-Wl,--no-fatal-warnings,--fatal-warnings",
    /--fatal-warnings would fail the link.*tsreorder ldflags --linker bfd/,
  ],
] as [string, RegExp][])("GNU ld says that it cannot do %s", ([flag, message], { box }) => {
  compileSample(box);
  box.write({
    "text.ld": "SECTIONS { .text : { *(.text*) } }",
  });
  expectFailure(box, `${link(["profile=hot.txt"], "bfd")} ${flag}`, message);
});

test.for([
  ["ulimit -v 400000;", /Node needs at least \d+ MiB of address space/],
  ["TSREORDER_HOST=thread", /set it to auto, embed or child/],
  ["TSREORDER_LIBNODE=/absent.so", /cannot embed Node: \/absent\.so.*tsreorder setup/],
  ["TSREORDER_LIBNODE=libm.so.6", /the library has no node::Start/],
  ["TSREORDER_HOST=child TSREORDER_NODE=/absent", /TSREORDER_NODE is \/absent: No such file/],
  ["TSREORDER_HOST=child TSREORDER_NODE=nodeless", /cannot find Node.*install Node 18/],
  [
    "TSREORDER_HOST=child TSREORDER_NODE=/bin/false",
    /Node exited with status 1 before the link was done/,
  ],
  ["TSREORDER_HOST=child TSREORDER_NODE=./old-node", /Node 16\.20\.2 is too old; install Node 18/],
] as [string, RegExp][])("%s fails the link", ([variables, message], { box }) => {
  compileSample(box);
  box.write({
    "old-node": `#!/bin/sh\nexec '${process.execPath}' -r ./old.js "$@"`,
    "old.js": 'Object.defineProperty(process.versions, "node", { value: "16.20.2" });',
  });
  expectFailure(box, `chmod +x old-node; ${variables} ${link(["profile=hot.txt"])}`, message);
});

describe.each(HOSTS)("host %s", (host) => {
  const hook = (body: string) => ({
    "s.cjs": `module.exports = (linker) => linker.onAllSymbolsRead(() => { ${body} });`,
  });
  const bare = `TSREORDER_HOST=${host} ld.gold -plugin "$PLUGIN" -plugin-opt=script=s.cjs -shared lib.o`;
  const spin = 'require("fs").writeFileSync("pid", String(process.pid)); for (;;);';
  const awaitPid = "until [ -s pid ]; do sleep 0.02; done";
  const awaitEnd =
    "for i in $(seq 250); do grep -qs '^State:.[RS]' /proc/$(cat pid)/status || exit 0; sleep 0.02; done; exit 1";

  test("a missing addon", ({ box }) => {
    compileSample(box);
    box.run(
      `mkdir p; cp -r "$PLUGIN" '${root}'/{dist,package.json} p; ln -s '${root}'/{node_modules,.libnode} p`,
    );
    Object.assign(box.env, { PLUGIN: "p/tsreorder.so", TSREORDER_HOST: host });
    expectFailure(box, link(["profile=hot.txt"]), /cannot load the addon .*npm rebuild/);
  });

  test("Node out of memory", ({ box }) => {
    compileSample(box);
    box.write(hook("const all = []; for (;;) all.push(new Array(3e7).fill(0.5));"));
    expectFailure(box, bare, /Node ran out of memory/);
  });

  test("Node aborts", ({ box }) => {
    compileSample(box);
    box.write(hook("process.abort();"));
    expectFailure(box, `ulimit -c 0; ${bare}`, /Node .* before the link was done/);
  });

  test.for(["INT", "KILL"])("SIG%s to the linker leaves no process", (signal, { box }) => {
    compileSample(box);
    box.write(hook(spin));
    const result = box.try(`set -m; ${bare} -o app & ${awaitPid}; kill -${signal} $!; wait $!`);
    if (signal === "INT")
      expect(result).toMatchObject({
        status: 1,
        stderr: expect.stringContaining("fatal error: tsreorder: interrupted\n"),
      });
    box.run(awaitEnd);
    expect(box.exists("app")).toBe(false);
  });

  if (host === "child") {
    test("Node is killed", ({ box }) => {
      compileSample(box);
      box.write(hook('process.kill(process.pid, "SIGKILL");'));
      expectFailure(box, bare, /Node was killed by signal 9/);
    });
  }
});
