// A thread's signal mask and dispositions, as the recorder stops and starts watching its system calls.

import { expect } from "vitest";
import { test } from "../../support/sandbox";
import { compile, manyFunctions, sameWhenRecorded } from "./support";

/**
 * These are macros, since a function would have a breakpoint. A watched call switches to the recorder, so
 * UNWATCHED makes calls until they cause no switch. It then rests, which earns the recorder the time to
 * watch again from the next stop on. SHOW meets a breakpoint, and prints what the thread has after it.
 */
const PRELUDE = `
  #include <spawn.h>
  #include <sys/resource.h>
  #define SWITCHES ({ struct rusage usage; getrusage(RUSAGE_THREAD, &usage); usage.ru_nvcsw; })
  #define UNWATCHED ({ for (long before = -1; before != SWITCHES;) before = SWITCHES; usleep(60000); })
  #define MASK(how, bits) syscall(SYS_rt_sigprocmask, how, &(unsigned long){bits}, 0, 8)
  #define BIT(signal) (1ul << (signal - 1))
  #define SHOW(what) ({ \\
    void fresh(void) {} \\
    fresh(); \\
    unsigned long mask; \\
    struct sigaction trap; \\
    syscall(SYS_rt_sigprocmask, SIG_BLOCK, 0, &mask, 8), sigaction(SIGTRAP, 0, &trap); \\
    dprintf(1, "%s: %lx %s\\n", what, mask, \\
            trap.sa_handler == SIG_DFL ? "default" : trap.sa_handler == SIG_IGN ? "ignored" : "handled"); \\
  })
  void handler(int signal) {}
  void *idle(void *unused) { return 0; }`;

/** Each is first seen by the recorder in the middle of a system call, or on the way out of one. */
const EVENTS = {
  pthread_create: "pthread_t thread; pthread_create(&thread, 0, idle, 0);",
  fork: "if (!fork()) _exit(0);",
  vfork: "if (!vfork()) _exit(0);",
  clone: "if (!syscall(SYS_clone, 0, 0, 0, 0, 0)) _exit(0);",
  posix_spawn: 'posix_spawn(0, "/bin/true", 0, 0, (char *[]){"true", 0}, environ);',
  "a handler": "signal(SIGUSR1, handler), raise(SIGUSR1);",
  "a restarted call": "signal(SIGALRM, SIG_IGN), ualarm(1000, 0), usleep(5000);",
  sigsuspend: `sigset_t others;
    sigfillset(&others), sigdelset(&others, SIGALRM);
    signal(SIGALRM, handler), MASK(SIG_BLOCK, BIT(SIGALRM)), raise(SIGALRM), sigsuspend(&others);`,
};

const OPEN_AND_CLOSE = Object.entries(EVENTS).map(
  ([name, code]) => `
    UNWATCHED; { ${code} }
    MASK(SIG_SETMASK, ~0ul), MASK(SIG_SETMASK, BIT(SIGHUP)), SHOW("${name}, opened");
    UNWATCHED; { ${code} }
    MASK(SIG_SETMASK, ~0ul), SHOW("${name}, closed"), MASK(SIG_SETMASK, 0);`,
);

/** A handler that is set unseen is kept, and shows that SIGTRAP was open. */
const UNSEEN_HANDLER = `
  signal(SIGTRAP, SIG_IGN);
  UNWATCHED, signal(SIGTRAP, handler), SHOW("handler");
  UNWATCHED, MASK(SIG_SETMASK, ~0ul), SHOW("handler, closed");
  UNWATCHED, MASK(SIG_SETMASK, BIT(SIGILL) | BIT(SIGFPE)), SHOW("handler, other faults");
  MASK(SIG_SETMASK, 0), raise(SIGTRAP);`;

/** A program that has set SIGTRAP apart from the other faults stays watched. */
const SET_APART = `
  MASK(SIG_SETMASK, BIT(SIGTRAP)), MASK(SIG_SETMASK, 0);
  for (int i = 0; i < 5000; i++) getppid();
  MASK(SIG_SETMASK, BIT(SIGTRAP)), SHOW("alone"), MASK(SIG_SETMASK, 0);
  for (int i = 0; i < 5000; i++) getppid();
  MASK(SIG_SETMASK, ~BIT(SIGTRAP)), SHOW("all others");`;

// One run has every case, since it takes a second to use up the recorder's time for watching.
test("masks and handlers stay the program's own around times of unwatched calls", ({ box }) => {
  compile(
    box,
    `${PRELUDE}
     int main(int argc, char **argv) {
       if (argc == 1) {
         ${OPEN_AND_CLOSE.join("")}
         UNWATCHED, execl("./app", "app", "2", NULL);
       } else if (argc == 2) {
         MASK(SIG_SETMASK, ~0ul), MASK(SIG_SETMASK, 0), SHOW("exec");
         ${UNSEEN_HANDLER}
         execl("./app", "app", "2", "3", NULL);
       }
       ${SET_APART}
     }`,
  );
  const everything = "fffffffffffbfeff";
  expect(sameWhenRecorded(box).stdout.trim().split("\n")).toEqual([
    ...Object.keys(EVENTS).flatMap((name) => [
      `${name}, opened: 1 default`,
      `${name}, closed: ${everything} default`,
    ]),
    "exec: 0 default",
    "handler: 0 handled",
    `handler, closed: ${everything} handled`,
    "handler, other faults: 88 handled",
    "alone: 10 default",
    "all others: fffffffffffbfeef default",
  ]);
});

test("a child has SIGTRAP ignored, though other threads meet breakpoints as it is forked", ({
  box,
}) => {
  compile(
    box,
    `${manyFunctions("f", 400)}
     volatile int done;
     void *work(void *unused) { while (!done) all_f(); }
     int main(void) {
       pthread_t thread;
       int resets = 0, status;
       signal(SIGTRAP, SIG_IGN), pthread_create(&thread, 0, work, 0);
       for (int i = 0; i < 100; i++) {
         if (!fork()) _exit(signal(SIGTRAP, SIG_IGN) != SIG_IGN);
         wait(&status), resets += status != 0;
       }
       done = 1, pthread_join(thread, 0), printf("%d", resets);
     }`,
  );
  expect(sameWhenRecorded(box).stdout).toBe("0");
});
