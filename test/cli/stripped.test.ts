// `check` and `order` on a stripped binary, whose symbols come from its twin.

import { expect } from "vitest";
import { type Sandbox, test } from "../support/sandbox";

/** Leaves `app` ordered and whole, its copy and debug file in `kept`, and another build's beside them. */
function build(box: Sandbox, id = "sha1") {
  box.write({
    "a.c": `volatile int v;
      static __attribute__((noipa)) void leaf(void) { v++; }
      static __attribute__((noipa)) void work(void) { leaf(); v++; }
      static __attribute__((noipa)) void idle(void) { __asm__(".fill 200,1,0x90"); }
      int main(int count, char **args) { if (count > 1) idle(); work(); }`,
    p: "main work 100\nwork leaf 50\n",
  });
  box.run(`mkdir kept; gcc -O1 -g a.c -Wl,--build-id=${id} -o app $(tsreorder ldflags --profile p)
    gcc -O0 -g a.c -Wl,--build-id=${id} -o kept/other; cp app kept/full
    objcopy --only-keep-debug app kept/app.debug`);
}

const LINKED = "objcopy --add-gnu-debuglink=kept/app.debug";

test.for([
  ["debug link", "sha1", `${LINKED} -S app; cp kept/app.debug .`, ""],
  ["debug link's checksum", "none", `${LINKED} -S app; mkdir .debug; cp kept/app.debug .debug`, ""],
  ["debug link, for its statics", "sha1", `${LINKED} -x app; cp kept/app.debug .`, ""],
  [
    "build ID",
    "0xabcdef01",
    "strip app; mkdir -p store/.build-id/ab; cp kept/app.debug store/.build-id/ab/cdef01.debug",
    "",
  ],
  ["debug file's name", "sha1", "strip app", "--binary kept/app.debug"],
  ["unstripped copy's name", "none", "strip app", "--binary kept/full"],
])("check and order find the symbols by the %s", ([, id, strip, option], { box }) => {
  build(box, id);
  box.env.TSREORDER_DEBUG_PATH = box.path("store");
  const outputs = () =>
    box.run(`tsreorder check app --baseline app --profile p --min-coverage 100 --json ${option}
      tsreorder order app --profile p --format lld ${option}`);
  const whole = outputs();
  expect(whole).toMatch(/"idleFunctions": 0.*^leaf$/ms);
  box.run(strip);
  expect(box.try("nm app").stdout).not.toContain("leaf");
  expect(outputs()).toBe(whole);
});

test("another build's symbols are refused, and a debug file is not overwritten", ({ box }) => {
  build(box);
  box.run(`${LINKED} -S app`);
  const failure = (command: string) => box.try(`tsreorder ${command} --profile p`).stderr;
  expect(failure("check app")).toMatch(/no function symbols.*debug file as --binary/);
  expect(failure("check app --binary kept/other")).toMatch(
    /other is not from the same link as app/,
  );
  box.run("cp kept/other app.debug");
  expect(failure("check app")).toMatch(/app.debug is not from the same link as app/);
  box.run("cp kept/app.debug .");
  expect(failure("check app --html app.debug")).toContain("app.debug");
  expect(failure("order app --format lld -o app.debug")).toContain("app.debug");
  box.run("cmp app.debug kept/app.debug");
});
