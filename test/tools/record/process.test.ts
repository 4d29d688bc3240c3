// The program behaves as it does unrecorded.

import { expect } from "vitest";
import { test } from "../../support/sandbox";
import { compile, manyFunctions, ran, SPIN, sameWhenRecorded, TSREORDER, until } from "./support";

test("output, arguments and exit status are the program's own", ({ box }) => {
  compile(
    box,
    `int main(int argc, char **argv) {
       for (int i = 0; i < argc; i++) puts(argv[i]);
       fputs("to stderr", stderr);
       return 42;
     }`,
  );
  expect(sameWhenRecorded(box, "./app -o 'a b' '' --help -- x")).toMatchObject({
    stdout: "./app\n-o\na b\n\n--help\n--\nx\n",
    stderr: "to stderr",
    status: 42,
  });
  expect(box.exists("tsreorder.profile")).toBe(true);
});

test("the program reads standard input, and leaves the rest of it", ({ box }) => {
  compile(box, "int main(void) { char c[4]; return write(1, c, read(0, c, 4)) != 4; }");
  const output = box.run("(sleep 0.5; echo one two) | { tsreorder record ./app; echo -; cat; }");
  expect(output).toBe("one -\ntwo\n");
});

test("it sees the same environment, descriptors, limits and signal settings", ({ box }) => {
  compile(
    box,
    `int main(void) {
       for (char **e = environ; *e; e++) if (strncmp(*e, "_=", 2)) puts(*e);
       for (int fd = 0; fd < 100; fd++)
         if (fcntl(fd, F_GETFL) >= 0) printf("fd %d: %o\\n", fd, fcntl(fd, F_GETFL));
       printf("%ld\\n", sysconf(_SC_OPEN_MAX));
       fflush(stdout);
       return system("grep -E '^(Sig[BI]|Umask|Cpus_allowed)' /proc/self/status");
     }`,
  );
  const around = (command: string) =>
    box.run(`ulimit -Sn 333; exec 40< <(:); ${command} 3>log 7<app.c </dev/null | cat; :`);
  const plain = around("./app");
  expect(plain).toMatch(/fd 3: .*fd 7: .*fd 40: .*\n333\n/s);
  expect(around(`${TSREORDER} record ./app`)).toBe(plain);
});

test("it sees every processor, although it is pinned while it stops often", ({ box }) => {
  compile(
    box,
    `${manyFunctions("f", 100)}
     void *count(void *unused) {
       cpu_set_t set;
       sched_getaffinity(0, sizeof set, &set);
       printf("%d ", CPU_COUNT(&set));
       return unused;
     }
     int main(void) {
       for (int i = 0; i < 30; i++) {
         pthread_t thread;
         all_f(), count(0), all_f();
         pthread_create(&thread, 0, count, 0), pthread_join(thread, 0);
       }
     }`,
  );
  expect(sameWhenRecorded(box).status).toBe(0);
});

test.for(["sigemptyset", "sigfillset"])(
  "threads run under a mask from %s",
  async (fill, { box }) => {
    compile(
      box,
      `${SPIN} ${manyFunctions("f", 300)}
     void *work(void *unused) {
       sigset_t mask;
       spin(0.05, all_f);
       pthread_sigmask(SIG_BLOCK, 0, &mask);
       printf("%d", sigismember(&mask, SIGTRAP));
       return unused;
     }
     int main(void) {
       sigset_t mask;
       pthread_t threads[6];
       ${fill}(&mask), pthread_sigmask(SIG_BLOCK, &mask, 0);
       for (int i = 0; i < 6; i++) pthread_create(threads + i, 0, work, 0);
       pthread_exit(0);
     }`,
    );
    expect(sameWhenRecorded(box).stdout).toBe(fill === "sigfillset" ? "111111" : "000000");
    expect(await ran(box)).toEqual(expect.arrayContaining(["work", "f0", "f299"]));
  },
);

test.for(["fork", "vfork"])("a child of %s is recorded too", async (call, { box }) => {
  compile(
    box,
    `void in_child(void) {} void in_both(void) {}
     int main(void) {
       for (int i = 0, status; i < 20; i++) {
         if (${call}() == 0) in_child(), in_both(), _exit(i);
         wait(&status), in_both();
         printf("%d ", WEXITSTATUS(status) + WTERMSIG(status));
       }
     }`,
  );
  expect(sameWhenRecorded(box).stdout).toMatch(/^0 1 2 .* 19 $/);
  expect(await ran(box)).toContain("in_child");
});

test("the children of a forking server do not all stop at the same functions", ({ box }) => {
  compile(
    box,
    `void serve(void) {}
     int main(void) {
       int stops = 0;
       for (int i = 0, status; i < 300; i++) {
         if (fork() == 0) {
           int planted = *(volatile unsigned char *)serve == 0xcc;
           serve(), _exit(planted);
         }
         wait(&status), stops += WEXITSTATUS(status);
       }
       printf("%d", stops);
     }`,
  );
  const stops = Number(box.run("tsreorder record ./app"));
  expect(stops).toBeGreaterThan(0);
  expect(stops).toBeLessThan(270);
});

test("exec is followed, from any thread and through other programs", async ({ box }) => {
  compile(
    box,
    `void after_exec(void) { puts("again"); }
     void *leave(void *unused) { execlp("sh", "sh", "-c", "exec ./app again", NULL); return unused; }
     int main(int argc, char **argv) {
       pthread_t thread;
       if (argc > 1) return after_exec(), 3;
       pthread_create(&thread, 0, leave, 0);
       pause();
     }`,
  );
  expect(sameWhenRecorded(box)).toMatchObject({ stdout: "again\n", status: 3 });
  expect(await ran(box)).toContain("after_exec");
});

test("a program may end while its threads are forking and hitting breakpoints", ({ box }) => {
  compile(
    box,
    `${manyFunctions("f", 200)}
     void *work(void *unused) {
       for (;; all_f()) if (fork() == 0) all_f(), _exit(0);
     }
     int main(void) {
       pthread_t thread;
       for (int i = 0; i < 4; i++) pthread_create(&thread, 0, work, 0);
       usleep(20000);
       _exit(5);
     }`,
  );
  expect(sameWhenRecorded(box, "sh -c './app; ./app; ./app'", "--binary app").status).toBe(5);
});

test("a program that closes its memory to tracers can still fork", async ({ box }) => {
  compile(
    box,
    `void in_child(void) { puts("child"); }
     int main(void) {
       prctl(PR_SET_DUMPABLE, 0);
       if (fork() == 0) in_child(); else wait(0);
     }`,
  );
  const unprivileged = process.getuid?.() === 0 ? "setpriv --bounding-set -sys_ptrace" : "";
  expect(box.run(`${unprivileged} ${TSREORDER} record ./app`)).toBe("child\n");
  expect(await ran(box)).toContain("main");
});

test("a daemon outlives the command, untraced and with its code intact", ({ box }) => {
  compile(
    box,
    `${manyFunctions("f", 100)} ${manyFunctions("late", 100)}
     void *busy(void *unused) { for (;;) all_f(); }
     int main(void) {
       if (fork()) return usleep(100000);
       pthread_t thread;
       struct epoll_event event = {EPOLLIN};
       int poll = epoll_create1(0);
       setsid(), alarm(100), pthread_create(&thread, 0, busy, 0);
       epoll_ctl(poll, EPOLL_CTL_ADD, open("go", O_RDWR), &event);
       int ready = epoll_wait(poll, &event, 1, -1);
       all_late();
       printf("ready %d\\n", ready), fflush(stdout);
       return system("grep TracerPid /proc/$PPID/status; touch done");
     }`,
  );
  box.run(`mkfifo go; tsreorder record ./app >out 2>&1; echo 1<>go; ${until("test -e done")}`);
  expect(box.read("out")).toBe("ready 1\nTracerPid:\t0\n");
});
