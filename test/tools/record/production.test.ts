// Recording programs as they are shipped and run, and losing nothing by it.

import { expect } from "vitest";
import { test } from "../../support/sandbox";
import { compile, profileIn, ran, sameWhenRecorded, TSREORDER, until } from "./support";

const SOURCE = "static void own(void) {} int main(int n, char **v) { own(); return n - 1; }";

test.for([
  ["an unstripped twin", "-Wl,--build-id=none", "cp app full; strip app", "--binary full"],
  ["a debug file", "", "objcopy --only-keep-debug app full; strip app", "--binary full"],
  [
    "a debug link",
    "-Wl,--build-id=none",
    "objcopy --only-keep-debug app full; objcopy -S --add-gnu-debuglink=full app",
    "",
  ],
  [
    "its build ID",
    "-Wl,--build-id=0xabcdef",
    "mkdir -p d/.build-id/ab; cp app d/.build-id/ab/cdef.debug; strip app",
    "",
  ],
])("a stripped program takes its symbols from %s", async ([, flags, strip, options], { box }) => {
  compile(box, SOURCE, flags);
  box.env.TSREORDER_DEBUG_PATH = box.path("d");
  box.run(`${strip}; tsreorder record ${options} ./app`);
  expect(await ran(box)).toContain("own");
});

test("a debug file of another link is refused", ({ box }) => {
  compile(box, SOURCE);
  compile(box, `void more(void) {} ${SOURCE}`, "", "other");
  const { status, stderr } = box.try(
    "objcopy --only-keep-debug other; strip app; tsreorder record --binary other ./app",
  );
  expect([status, stderr]).toEqual([1, expect.stringContaining("not from the same link")]);
});

test("one recording, through the loader, serves the links of a program and its library", async ({
  box,
}) => {
  compile(box, "void idle(void) {} void inside(void) {}", "-shared -fPIC", "libx.so");
  compile(box, "void inside(void); int main(void) { inside(); return 0; }", "-L. -lx");
  box.run(
    "tsreorder record --binary app --binary '*.so' /lib64/ld-linux-x86-64.so.2 --library-path . ./app",
  );
  const named = (await profileIn(box)).functions.map(({ binary, name }) => `${binary} ${name}`);
  expect(named).toEqual(expect.arrayContaining(["app main", "libx.so inside"]));
  box.run(`flags="$(tsreorder ldflags --profile tsreorder.profile) -Wl,-plugin-opt,min_coverage=100"
    gcc -shared -fPIC libx.so.c $flags -o libx.so; gcc app.c -L. -lx $flags -o app`);
});

test("a table in the code gets no breakpoint, even if it claims to be a function", ({ box }) => {
  compile(
    box,
    `__asm__(".text; .globl table; .type table, @function; table: .byte 6, 7, 8, 9; .size table, 4");
    extern const volatile char table[];
    int main(void) { return printf("%d", table[0]) < 0; }`,
  );
  expect(sameWhenRecorded(box).stdout).toBe("6");
});

test("a child that asks not to be traced lives", ({ box }) => {
  compile(
    box,
    `int fresh(void) { return 7; }
    int main(void) {
      if (!syscall(SYS_clone, CLONE_UNTRACED | SIGCHLD, 0, 0, 0, 0)) _exit(fresh());
      int status;
      wait(&status);
      return printf("%x", status) < 0;
    }`,
  );
  expect(sameWhenRecorded(box).stdout).toBe("700");
});

test("a seccomp filter that kills sees no system call of the recorder's", ({ box }) => {
  compile(
    box,
    `#include <linux/filter.h>
    #include <linux/seccomp.h>
    void fresh(void) {}
    void handler(int signal) { puts("handled"); }
    int main(void) {
      struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0), BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_rt_sigaction, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
      signal(SIGTRAP, handler);
      prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
      assert(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, rules}));
      sigset_t all, old;
      sigfillset(&all);
      sigprocmask(SIG_BLOCK, &all, &old);
      fresh();
      sigprocmask(SIG_SETMASK, &old, 0);
      return raise(SIGTRAP);
    }`,
  );
  expect(box.try("tsreorder record ./app")).toMatchObject({ status: 0, stdout: "handled\n" });
});

test("a run that fails leaves the earlier profile, and says where its own is", async ({ box }) => {
  compile(box, SOURCE);
  box.run("tsreorder record -o p ./app");
  const before = box.bytes("p");
  const { status, stderr } = box.try("tsreorder record -o p ./app fail");
  expect([status, stderr]).toEqual([1, expect.stringContaining("move p.failed over it")]);
  expect(box.bytes("p").equals(before)).toBe(true);
  expect(await ran(box, "p.failed")).toContain("own");
  const onTerminal = box.try(`script -qec "${TSREORDER} record -o first ./app fail" /dev/null`);
  expect(onTerminal.stdout).toContain("the command failed, so first may lack");
});

test("stopping a server saves its profile over the earlier one", async ({ box }) => {
  compile(
    box,
    'void serve(void) { fclose(fopen("up", "w")); pause(); } int main(void) { serve(); }',
  );
  box.try(
    `echo earlier > p; ${TSREORDER} record -o p ./app & ${until("test -e up")}; kill $!; wait $!`,
  );
  expect(await ran(box, "p")).toContain("serve");
});

test.for(["ln app p", "ln -s input p"])("after `%s`, -o p is refused", (command, { box }) => {
  compile(box, SOURCE);
  const { stderr } = box.try(
    `echo text > input; ${command}; md5sum app input > sums; tsreorder record -o p ./app input`,
  );
  expect(stderr).toContain("would overwrite");
  box.run("md5sum -c sums");
});
