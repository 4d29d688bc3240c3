// The flags of `ldflags` beside a build's own ways to name things.

import { expect } from "vitest";
import { compileSample, functions, HOT, said } from "../../support/programs";
import { type Sandbox, test } from "../../support/sandbox";
import { LLD_FOLDER, throughFront } from "../../support/ways";

test("go build takes the flags in -extldflags and CGO_LDFLAGS, with a space in a path", ({
  box,
}) => {
  box.needs("go");
  compileSample(box);
  box.write({
    "go/go.mod": "module demo\ngo 1.18\n",
    "go/m.go": `package main\n// #cgo LDFLAGS: ${box.path("lib.o")}\n// int h1(int), h2(int), h3(int);\nimport "C"\nfunc main() { println(C.h1(1) + C.h2(1) + C.h3(1)) }\n`,
  });
  Object.assign(box.env, { GOFLAGS: "-p=1 -buildvcs=false", GOTOOLCHAIN: "local", GOPROXY: "off" });
  box.run(`cp hot.txt "my profile"; plain=$(tsreorder ldflags --profile hot.txt)
    spaced=$(tsreorder ldflags --linker bfd --profile "my profile"); cd go
    go build -ldflags="-linkmode=external -extldflags '$plain'" -o ../one
    go build -ldflags="-linkmode=external -extldflags '$spaced'" -o ../two
    CGO_LDFLAGS=$spaced go build -o ../three; ../one; ../two; ../three`);
  expect(["one", "two", "three"].map((each) => box.together(each, HOT))).toEqual([
    true,
    true,
    true,
  ]);
});

/** An lld that leaves a trace when it is run. */
function withOwnLld(box: Sandbox) {
  box.needs("clang-19", "ld.lld-19");
  compileSample(box);
  box.write({ "tools/ld.lld": '#!/bin/sh\ntouch ran; exec ld.lld-19 "$@"' });
  box.run("chmod +x tools/ld.lld; cp tools/ld.lld tools/wrapper");
}

test.for(["-Btools -fuse-ld=lld", "--ld-path=$PWD/tools/ld.lld", "--ld-path=tools/wrapper"])(
  "clang %s is ordered, by that lld",
  (own, { box }) => {
    withOwnLld(box);
    const link = `clang-19 -Werror ${own} lib.o main.o -o app $(tsreorder ldflags --linker lld --profile hot.txt)`;
    expect(said(box.try(link))).toEqual([]);
    expect([box.exists("ran"), box.together("app", HOT)]).toEqual([true, true]);
  },
);

test("with lld's flags, clang still obeys a later -fuse-ld, also under LTO", ({ box }) => {
  withOwnLld(box);
  box.run(`flags=$(tsreorder ldflags --linker lld --profile hot.txt)
    clang-19 -O1 -flto -shared -fPIC lib.c -o app $flags -fuse-ld=gold
    clang-19 -O1 -flto -shared -fPIC lib.c -o other $flags`);
  expect(box.run("readelf -n app")).toContain("gold");
  expect(box.run("readelf -p .comment other")).toContain("LLD");
  expect([box.together("app", HOT), box.together("other", HOT)]).toEqual([true, true]);
});

test("where clang goes round the front, lld shows our advice, and gold still orders", ({ box }) => {
  withOwnLld(box);
  const link = "clang-19 lib.o main.o -o app $(tsreorder ldflags --only app --profile hot.txt)";
  expect(box.try(`${link} --ld-path=tools/ld.lld`).stderr).toMatch(
    /tsreorder: clang ran lld directly.*--linker lld/,
  );
  box.run(`${link} --ld-path=$(command -v ld.gold)`);
  expect(box.together("app", HOT)).toBe(true);
});

test("lld orders functions that have a symbol version, in a link and from `order`", ({ box }) => {
  box.needs("ld.lld-19");
  box.write({
    "lib.c": `${functions(["c1", "one", "c2", "two", "c3"])}
      __asm__(".symver one, h1@@V1, remove; .symver two, h2@V1, remove");`,
    "v.map": "V1 { global: *; };",
    "hot.txt": "h1 h2 1000\n",
  });
  const link = "gcc -shared lib.o -Wl,--version-script=v.map";
  box.run(`gcc -O1 -fPIC -ffunction-sections -c lib.c; ${link} -fuse-ld=bfd -o plain
    ${link} ${throughFront("lld", "profile=hot.txt")} -o app
    tsreorder order plain --profile hot.txt --format lld -o order
    ${link} -fuse-ld=lld ${LLD_FOLDER} -Wl,--symbol-ordering-file=order -o other`);
  for (const binary of ["app", "other"]) {
    expect(box.order(binary, ["h1", "h2", "c1", "c2", "c3"]).slice(2)).toEqual(["c1", "c2", "c3"]);
  }
});
