// Where Node runs, how the plugin finds its package, and what Node must not do to the link.

import { describe, expect } from "vitest";
import {
  compileSample,
  expectFailure,
  expectOrdered,
  HOSTS,
  HOT,
  said,
  writeSample,
} from "../../support/programs";
import { root, test, withPlugin } from "../../support/sandbox";

const LINK = `gcc lib.o main.o ${withPlugin(["profile=hot.txt"])}`;

test.for([
  ["auto", true],
  ["embed", true],
  ["child", false],
] as [string, boolean][])(
  "TSREORDER_HOST=%s runs inside gold's own process: %s",
  ([host, inside], { box }) => {
    compileSample(box);
    box.write({
      "where.cjs": `module.exports = () => console.log(process.pid, require("fs").readlinkSync("/proc/self/exe"));`,
    });
    const [linker, pid, executable] = box
      .run(`TSREORDER_HOST=${host} ld.gold -plugin "$PLUGIN" --plugin-opt=script=where.cjs -shared lib.o -o app >where &
      wait $!; echo $! $(cat where)`)
      .split(/\s/);
    expect(pid === linker).toBe(inside);
    expect(executable.endsWith("ld.gold")).toBe(inside);
  },
);

test("a bare ld.gold takes the plugin by a relative path, and verbose= names the host", ({
  box,
}) => {
  compileSample(box);
  const link =
    box.try(`ln -s "$PLUGIN" .; ld.gold -plugin ./tsreorder.so --plugin-opt=file=layout.txt \\
    --plugin-opt=profile=hot.txt --plugin-opt=verbose=yes -shared lib.o -o app`);
  expect(link.stderr).toMatch(
    /^tsreorder: host embed, Node \d+\..*\n.*placed 3 of 6 sections.*\n.*time: .*\n.*100% /,
  );
  expect(box.read("layout.txt")).toContain("# Callgraph group : ");
  expect(box.together("app", HOT)).toBe(true);
});

test("a copy of the plugin finds the package through TSREORDER_HOME", ({ box }) => {
  compileSample(box);
  box.run('mkdir far; cp "$PLUGIN" far/');
  box.env.PLUGIN = "far/tsreorder.so";
  expectFailure(box, LINK, /cannot find the tsreorder package .*set TSREORDER_HOME/);
  expectFailure(
    box,
    `TSREORDER_HOME=/usr ${LINK}`,
    /TSREORDER_HOME is \/usr, which holds no built/,
  );
  box.env.TSREORDER_HOME = root;
  expectOrdered(box, "gcc lib.o main.o");
});

test("without a libnode the child serves, and never a node from the working directory", ({
  box,
}) => {
  compileSample(box);
  box.write({ node: "#!/bin/sh\ntouch wrong\n" });
  box.run(`chmod +x node; mkdir bare; cp -r "$PLUGIN" '${root}'/{dist,lib,prebuilds,package.json} bare
    ln -s '${root}/node_modules' bare; ${LINK} -o embedded`);
  Object.assign(box.env, { PLUGIN: "bare/tsreorder.so", HOME: box.dir, PATH: `.:${box.env.PATH}` });
  const hasSystemLibnode = box.try("/sbin/ldconfig -p | grep libnode.so").status === 0;
  const lines = said(box.try(`${LINK} -Wl,-plugin-opt,verbose=yes -o app`));
  expect(lines[0]).toContain(hasSystemLibnode ? "host embed" : "host child");
  box.run("cmp app embedded && test ! -e wrong");
});

test("flags that a build system repeats do no harm", ({ box }) => {
  compileSample(box);
  expectOrdered(
    box,
    `gcc lib.o main.o $([ -e control ] && echo -Wl,-plugin,"$PLUGIN",-plugin-opt,profile=hot.txt)`,
  );
  expectFailure(
    box,
    `rm app; ${LINK} ${withPlugin(["profile=other"])}`,
    /named twice, with different options/,
  );
});

describe.each(HOSTS)("host %s", (host) => {
  test("NODE_OPTIONS, closed streams and the directory change nothing", ({ box }) => {
    compileSample(box);
    box.write({ "spy.js": 'require("fs").writeFileSync("ran", "")' });
    box.run(`${LINK} -o expected`);
    box.env.TSREORDER_HOST = host;
    box.run(`NODE_OPTIONS='--require ./spy.js --no-such-flag' NODE_DEBUG='*' ${LINK} -o a 2>said
      mkdir sub; cp *.o hot.txt sub; (cd sub; ${LINK} -o ../b)
      bare() { ld.gold -plugin "$PLUGIN" -plugin-opt=profile=hot.txt -plugin-opt=verbose=yes -shared lib.o "$@"; }
      bare -o open 2>/dev/null; bare -o closed <&- >&- 2>&-
      cmp a expected; cmp b expected; cmp open closed; test ! -e ran; test ! -s said`);
  });

  test("the compiler that LTO starts inherits what it would without the plugin", ({ box }) => {
    writeSample(box);
    box.write({
      "bin/as": `#!/bin/bash
        { grep -E '^Sig(Blk|Ign)' /proc/self/status; ulimit -Sn; echo "$NODE_OPTIONS"; ls -l /proc/$$/fd | grep -cE 'memfd|event'
          [[ -e /proc/$$/fd/9 ]] && echo inherited; } >> "$SEEN"
        exec /usr/bin/as "$@"`,
      Makefile: `all: ; +gcc -Bbin -O1 -flto=jobserver -flto-partition=max -ffunction-sections lib.o main.o $$FLAGS -o app`,
    });
    Object.assign(box.env, { TSREORDER_HOST: host, NODE_OPTIONS: "--no-warnings" });
    box.run(`chmod +x bin/as; gcc -O1 -flto -c lib.c main.c; ulimit -Sn 500; trap '' HUP; exec 9</dev/null
      SEEN=without FLAGS=-fuse-ld=gold make -j2
      SEEN=with FLAGS="-fuse-ld=gold -Wl,-plugin,$PLUGIN,-plugin-opt,profile=hot.txt,-plugin-opt,group=callgraph" make -j2`);
    expect(box.read("without")).toContain("inherited");
    expect(box.run("sort with")).toBe(box.run("sort without"));
    expect(box.together("app", HOT)).toBe(true);
  });
});
