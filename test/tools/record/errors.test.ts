import { expect } from "vitest";
import { root, test } from "../../support/sandbox";
import { compile, ran, TSREORDER } from "./support";

const LEAVES_MARK = 'int main(void) { creat("mark", 0666); }';

test.for([
  ["strip app", "./app", /app is stripped.*twin or debug file with --binary PATH/],
  ["printf '#!/bin/sh\\n./app' >run; chmod +x run", "./run", /not a native program.*--binary/],
  ["gcc -c app.c", "--binary app.o ./app", /app.o has not been linked/],
  ["", "--binary gone ./app", /cannot read gone: no such file/],
  ["", "--binary app ./gone", /cannot run '.\/gone': no such program/],
  ["", "app", /cannot run 'app'.*write it as '.\/app'/],
  ["gcc app.c -o app -Wl,--dynamic-linker=/gone", "./app", /cannot run '.\/app': no such file/],
  ["", "--binary app true", /the command never ran app, so no profile/],
  ["", "-o gone/p ./app", /cannot write gone\/p: no such file/],
  ["", "-o app.c/p ./app", /cannot write app.c\/p: not a directory/],
  ["", "-o . ./app", /cannot write \.: it is a folder/],
  ["", "-o /proc/p ./app", /cannot write \/proc\/p: /],
] as const)("after `%s`, record %s says what to do", ([before, args, message], { box }) => {
  compile(box, LEAVES_MARK);
  const { status, stderr } = box.try(`${before}\ntsreorder record ${args}`);
  expect(stderr).toMatch(message);
  expect(stderr).toMatch(/^tsreorder: [^\n]*\n$/);
  expect(status).toBe(1);
  expect([box.exists("mark"), box.exists("tsreorder.profile")]).toEqual([false, false]);
});

test.for(["aarch64", "i386"])("a binary for %s gets the alternatives", (target, { box }) => {
  box.needs("clang-19", "ld.lld-19");
  box.write({ "app.c": "void _start(void) {}" });
  box.run(`clang-19 --target=${target}-linux-gnu -c app.c && ld.lld-19 app.o -o app`);
  const { status, stderr } = box.try("tsreorder record ./app");
  expect(stderr).toMatch(/not an x86-64 binary.*perf record.*callgrind/);
  expect(status).toBe(1);
});

test("where ptrace is forbidden, the message says how to allow it or do without", ({ box }) => {
  compile(box, LEAVES_MARK);
  compile(
    box,
    `#include <linux/filter.h>
     #include <linux/seccomp.h>
     int main(int argc, char **argv) {
       struct sock_filter code[] = {
         BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0), BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_ptrace, 0, 1),
         BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | EPERM), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)};
       prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
       prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, code});
       return execvp(argv[1], argv + 1);
     }`,
    "",
    "container",
  );
  const forbidden = /ptrace is forbidden here.*SYS_PTRACE.*perf record/;
  const { status, stderr } = box.try(`./container ${TSREORDER} record ./app`);
  expect(stderr).toMatch(forbidden);
  expect([status, box.exists("mark")]).toEqual([1, false]);

  const ask = `require("${root}/dist/tools/record/record.js").whyRecordingFails()`;
  expect(box.run(`./container '${process.execPath}' -p '${ask}'`)).toMatch(forbidden);
  expect(box.run(`'${process.execPath}' -p '${ask}'`)).toBe("undefined\n");
});

test("-o may not name the program, and a command is required", ({ box }) => {
  compile(box, LEAVES_MARK);
  expect(box.try("tsreorder record -o app ./app").status).toBe(2);
  expect(box.try("tsreorder record").status).toBe(2);
  box.run("./app");
});

test("a command that fails before it runs the binary keeps its status", ({ box }) => {
  compile(box, LEAVES_MARK);
  const { status, stderr } = box.try("tsreorder record --binary app -- sh -c 'exit 9'");
  expect(stderr).toContain("never ran app");
  expect(status).toBe(9);
});

test("the profile is replaced in one step, or not at all", async ({ box }) => {
  compile(box, "int main(void) {}");
  box.run("echo old >p; ln p other-name");
  const { status, stderr } = box.try("(ulimit -f 0; tsreorder record -o p ./app)");
  expect(stderr).toContain("cannot write p: file too large");
  expect([status, box.run("cat p*")]).toEqual([1, "old\n"]);
  box.run("tsreorder record -o p ./app");
  expect(await ran(box, "p")).toContain("main");
  expect(box.read("other-name")).toBe("old\n");
});
