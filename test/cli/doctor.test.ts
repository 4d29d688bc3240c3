// doctor's trials of lld and of splitting.

import { expect } from "vitest";
import { type Sandbox, test } from "../support/sandbox";

/** doctor's lines on a machine that has only these tools. */
function doctorWith(box: Sandbox, tools: string[]) {
  box.needs(...tools);
  box.run(`mkdir -p bin; ln -s '${process.execPath}' bin/node
    for tool in ${tools.join(" ")}; do ln -s "$(command -v $tool)" bin; done`);
  return box.run('PATH="$PWD/bin" tsreorder doctor');
}

test("doctor links with lld, and splits", ({ box }) => {
  const text = doctorWith(box, ["gcc", "as", "ld", "ld.bfd", "ld.gold", "ld.lld-19"]);
  expect(text).toMatch(/^yes +lld +ordered a trial program$/m);
  expect(text).toMatch(/^yes +splitting +split a trial program under gold$/m);
});

test("without lld and gold, doctor says so, and splits under GNU ld", ({ box }) => {
  const text = doctorWith(box, ["gcc", "as", "ld", "ld.bfd"]);
  expect(text).toMatch(/^no +lld +cannot find ld.lld; install it/m);
  expect(text).toMatch(/^yes +splitting .* under bfd$/m);
});

test("without a compiler, doctor asks for one", ({ box }) => {
  const text = doctorWith(box, ["ld.bfd"]);
  expect(text).toMatch(/^no +lld .*install gcc or clang$/m);
  expect(text).toMatch(/^no +splitting .*install gcc or clang$/m);
});

test("doctor looks at the program, and so sees a compiler that drops the flags", ({ box }) => {
  box.write({
    "bin/cc": '#!/bin/sh\n[ "$1" = trial.o ] && set -- trial.o -o trial\nexec gcc "$@"',
  });
  box.run("chmod +x bin/cc");
  const text = doctorWith(box, ["gcc", "as", "ld", "ld.bfd"]);
  expect(text).toMatch(/^no +lld .*linked, but not ordered; .*ldflags --linker/m);
  expect(text).toMatch(/^no +splitting .*linked, but not split; .*without --split/m);
});
