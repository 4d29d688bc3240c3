// Which linker the front runs, and how it stands between that and the compiler driver.

import { expect } from "vitest";
import { compileSample, expectFailure, HOT, said } from "../../support/programs";
import { cli, root, test } from "../../support/sandbox";
import { LLD_FOLDER, throughFront } from "../../support/ways";

test.for(["gcc", "clang-19"])(
  "a later -fuse-ld is obeyed by %s, and still ordered",
  (compiler, { box }) => {
    box.needs(compiler);
    compileSample(box);
    box.run(`${compiler} lib.o main.o -o app $(tsreorder ldflags --profile hot.txt) -fuse-ld=lld`);
    expect(box.run("readelf -p .comment app")).toContain("LLD");
    expect(box.together("app", HOT)).toBe(true);
  },
);

test("gcc comes to the front even if an earlier -B folder has the linker, as rustc's does", ({
  box,
}) => {
  compileSample(box);
  box.run(`gcc ${LLD_FOLDER} lib.o main.o -o app ${throughFront("lld", "profile=hot.txt")}`);
  expect(box.together("app", HOT)).toBe(true);
});

test.for(["bfd", "lld"])("rustc orders with %s", (linker, { box }) => {
  box.needs("rustc");
  box.write({ "a.rs": 'fn main() { println!("{}", std::env::args().count()); }' });
  box.run(`rustc -O a.rs -o plain; tsreorder record -o p -- ./plain
    rustc -O a.rs -o app -C link-args="$(tsreorder ldflags --linker ${linker} --profile p) -Wl,-plugin-opt,min_coverage=95"
    ./app; tsreorder check app --profile p --require-together`);
});

test("ldflags takes GNU ld where there is no gold, and refuses a profile that is not there", ({
  box,
}) => {
  expect(box.run("tsreorder ldflags")).toContain("-fuse-ld=gold");
  expect(box.run(`PATH=/absent '${process.execPath}' '${cli}' ldflags`)).toContain("-fuse-ld=bfd");
  expect(box.try("tsreorder ldflags --profile absent")).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringMatching(/cannot read absent/),
  });
});

test("when gold refuses a flag that GNU ld takes, the link says what to use", ({ box }) => {
  compileSample(box);
  const link = (flag: string) =>
    box.try(`gcc lib.o main.o ${flag} ${throughFront("gold", "profile=hot.txt")}`).stderr;
  expect(link("-static-pie")).toMatch(/use `tsreorder ldflags --linker bfd`/);
  expect(link("-Wl,--no-such-flag") + link("-labsent")).not.toMatch(/--linker bfd/);
});

test("under mold nothing is ordered, which is said, and fails a gate", ({ box }) => {
  box.needs("mold");
  compileSample(box);
  const link = (...options: string[]) =>
    `gcc lib.o main.o ${throughFront("mold", "profile=hot.txt", ...options)}`;
  expect(said(box.try(`${link()} -o app; ./app >/dev/null`))).toEqual([
    expect.stringMatching(/nothing was ordered/),
  ]);
  expectFailure(box, link("min_coverage=1"), /is not met: mold cannot order/);
});

test("the linker's status, output and signal pass through, and nothing is left", ({ box }) => {
  compileSample(box);
  const front = `TMPDIR=$PWD/tmp COMPILER_PATH=$PWD '${root}/prebuilds/linux-x64/ld.bfd' lib.o main.o -plugin "$PLUGIN" -plugin-opt profile=hot.txt`;
  const withLinker = (body: string, script = front) => {
    box.write({ "ld.bfd": `#!/bin/sh\n${body}` });
    const result = box.try(`chmod +x ld.bfd; mkdir -p tmp; ${script}`);
    expect(box.run("for n in $(seq 100); do test -z $(ls tmp) || sleep 0.05; done; ls tmp")).toBe(
      "",
    );
    return result;
  };
  expect(
    withLinker("echo out; echo err >&2; echo $NODE_X >&7; exit 7", `NODE_X=kept ${front} 7>&1`),
  ).toMatchObject({
    status: 7,
    stdout: "out\nkept\n",
    stderr: "err\n",
  });
  expect(withLinker("kill -USR1 $$", `${front} || echo $?`).stdout).toBe("138\n");
  for (const [signal, status] of [
    ["TERM", 143],
    ["KILL", 137],
  ]) {
    expect(withLinker(`kill -${signal} $PPID; exec sleep 30`, `${front} || echo $?`).stdout).toBe(
      `${status}\n`,
    );
  }
});

test.for(["gold", "bfd", "lld"])("paths need not be UTF-8, under %s", (linker, { box }) => {
  compileSample(box);
  box.run(`e=$'caf\\xe9'; mkdir $e; cp *.o hot.txt $e; cd $e; ar rc $e.a lib.o; gcc main.o $e.a -o $e
    tsreorder record -o $e.profile -- ./$e $e
    gcc main.o $e.a -o $e $(tsreorder ldflags --linker ${linker} --profile hot.txt) -Wl,-plugin-opt,report=$e.json
    tsreorder check $e --profile hot.txt --min-coverage 100; test -s $e.json; test -s $e.profile; cp $e ../app`);
  expect(box.together("app", HOT)).toBe(true);
});

test("the newest Node links, and loads TypeScript, without a warning", ({ box }) => {
  compileSample(box);
  box.write({
    "dep.cts": "const y: number = 4; module.exports = { y };",
    "two.ts": "export const z: number = 2;",
    "s.mts":
      'import dep from "./dep.cts"; import { z } from "./two"; export default (l: any) => l.message("info", "got " + dep.y + z);',
  });
  for (const node of [process.execPath, `${root}/.cache/node/node_modules/node/bin/node`]) {
    box.needs(node);
    box.env.TSREORDER_NODE = node;
    for (const linker of ["gold", "lld"]) {
      expect(
        said(box.try(`gcc lib.o main.o -o app ${throughFront(linker, "profile=hot.txt")}`)),
      ).toEqual([]);
      expect(box.together("app", HOT)).toBe(true);
    }
    expect(said(box.try(`gcc lib.o main.o ${throughFront("gold", "script=s.mts")}`))).toEqual([
      "got 42",
    ]);
  }
});
