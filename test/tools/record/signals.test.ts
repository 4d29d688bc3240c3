import { expect } from "vitest";
import { test } from "../../support/sandbox";
import { compile, manyFunctions, ran, SPIN, sameWhenRecorded, TSREORDER, until } from "./support";

test.for(["SIGSEGV", "SIGABRT", "SIGKILL", "SIGPIPE", "SIGINT", "SIGUSR1", "SIGTRAP"])(
  "death by %s is passed on, and the profile written",
  async (signal, { box }) => {
    compile(box, `void last(void) { raise(${signal}); } int main(void) { last(); }`);
    expect(sameWhenRecorded(box).signal).toBe(signal);
    expect(await ran(box)).toContain("last");
  },
);

test("handlers run, also while breakpoints fire", async ({ box }) => {
  compile(
    box,
    `${manyFunctions("f", 100)}
     volatile int ticks;
     void on_alarm(int signal) { all_f(), ticks++; }
     int main(void) {
       struct sigaction action = {on_alarm};
       sigfillset(&action.sa_mask), sigaction(SIGALRM, &action, 0);
       for (ualarm(2000, 2000); ticks < 100;) all_f();
       sigset_t mask;
       sigprocmask(SIG_BLOCK, 0, &mask);
       printf("%d", sigisemptyset(&mask));
     }`,
  );
  expect(sameWhenRecorded(box).stdout).toBe("1");
  expect(await ran(box)).toContain("on_alarm");
});

const TRAPS = `${SPIN} ${manyFunctions("f", 20)}
  volatile int traps;
  void on_trap(int signal) { all_f(), traps++; }
  void mask(int how, int all) {
    sigset_t set;
    sigemptyset(&set), sigaddset(&set, SIGTRAP);
    if (all) sigfillset(&set);
    sigprocmask(how, &set, 0);
  }`;

test.for(["", "-static"])("its own SIGTRAP and int3 reach its handler %s", (flags, { box }) => {
  compile(
    box,
    `${TRAPS}
     __attribute__((naked)) void starts_with_int3(void) { asm("int3; ret"); }
     int main(void) {
       signal(SIGTRAP, on_trap);
       for (int i = 0; i < 50; i++) { raise(SIGTRAP); asm("int3"); starts_with_int3(); }
       printf("%d", traps);
     }`,
    flags,
  );
  expect(sameWhenRecorded(box).stdout).toBe("150");
});

test.for(["raise(SIGTRAP)", "kill(getpid(), SIGTRAP)"])(
  "a blocked SIGTRAP from %s stays pending, and keeps its handler",
  (send, { box }) => {
    compile(
      box,
      `${TRAPS}
       int main(void) {
         signal(SIGTRAP, on_trap), mask(SIG_BLOCK, 0), ${send};
         spin(0.05, all_f);
         printf("%d ", traps), mask(SIG_UNBLOCK, 0), printf("%d", traps);
       }`,
    );
    expect(sameWhenRecorded(box).stdout).toBe("0 1");
  },
);

test("an ignored SIGTRAP stays ignored, also across exec", ({ box }) => {
  compile(
    box,
    `${TRAPS}
     int main(int argc, char **argv) {
       if (argc == 1) signal(SIGTRAP, SIG_IGN);
       all_f(), raise(SIGTRAP);
       return argc == 1 ? execl("./app", "app", "again", NULL) : 7;
     }`,
    "-static",
  );
  expect(sameWhenRecorded(box).status).toBe(7);
});

test("mask and handler survive once system calls are too many to watch", ({ box }) => {
  compile(
    box,
    `${TRAPS}
     int main(void) {
       signal(SIGTRAP, on_trap);
       for (int i = 0; i < 1000000; i++) getppid();
       mask(SIG_BLOCK, 1), all_f(), raise(SIGTRAP);
       printf("%d ", traps), mask(SIG_UNBLOCK, 1), printf("%d", traps);
     }`,
  );
  expect(sameWhenRecorded(box).stdout).toBe("0 1");
});

const SERVER = `
  volatile int signals;
  void on_signal(int signal) { signals++; }
  void shut_down(void) { printf("%d signal\\n", signals); }
  int main(void) {
    signal(SIGINT, on_signal), signal(SIGTERM, on_signal), alarm(100);
    dprintf(creat("pid", 0666), "%d", getpid());
    while (!signals) usleep(1000);
    usleep(300000), shut_down();
  }`;

const START = `set -m; ${TSREORDER} record ./app & job=$!; set +m; ${until("test -s pid")}; app=$(<pid)`;
const isStopped = (pid: string) => `grep -qi '^State:.t' /proc/${pid}/status`;

test.for(["-INT -- -$job", "-INT $job", "-TERM $job"])(
  "kill %s reaches a server once, and the profile is written",
  async (how, { box }) => {
    compile(box, SERVER);
    expect(box.run(`${START}; kill ${how}; wait $job`)).toBe("1 signal\n");
    expect(await ran(box)).toContain("shut_down");
  },
);

test("Ctrl-C on a terminal ends a server that has no handler, with a summary", async ({ box }) => {
  box.needs("script");
  compile(box, 'void serve(void) { creat("up", 0666), sleep(100); } int main(void) { serve(); }');
  const { status, stdout } = box.try(
    `(${until("test -e up")}; printf '\\3') | script -qec "exec ${TSREORDER} record ./app" /dev/null`,
  );
  expect(status).toBe(130);
  expect(stdout).toMatch(/^\^Ctsreorder: wrote tsreorder.profile: \d+ functions, .* bytes\r\n$/);
  expect(await ran(box)).toContain("serve");
});

test.for([
  ["-TSTP -- -$job", "-- -$job"],
  ["-TSTP $job", "$job"],
  ["-STOP $app", "$app"],
  ["-STOP $app", "$job"],
])("kill %s stops the job, and kill -CONT %s resumes it", ([stop, resume], { box }) => {
  compile(box, SERVER);
  const script = `${START}
    kill ${stop}; ${until(isStopped("$job"))}
    kill -TERM $app; sleep 0.5; ${isStopped("$app")}
    kill -CONT ${resume}; ${until("! test -e /proc/$job")}; wait $job`;
  expect(box.run(script)).toBe("1 signal\n");
});

test("killing record kills the program, and leaves the old profile", ({ box }) => {
  compile(box, SERVER);
  box.write({ "tsreorder.profile": "old" });
  box.run(`${START}; kill -KILL $job; ${until("! grep -qs '^State:.[RSt]' /proc/$app/status")}`);
  expect(box.run("cat tsreorder.profile*")).toBe("old");
});
