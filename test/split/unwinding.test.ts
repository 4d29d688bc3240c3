// Whatever walks the stack gets through a copy.

import { expect } from "vitest";
import { test } from "../support/sandbox";
import { allSplit, expectSame, linkSplit, splitting, THROWING } from "./support";

const LIBCXX = "clang++-19 -stdlib=libc++";

test.for([
  ["g++", "-O2 -fPIE", "-pie", "gold"],
  ["g++", "-O2 -fno-pie -fcf-protection", "-no-pie", "lld"],
  ["g++", "-Os -fno-pie", "-static", "bfd"],
  ["g++", "-O0 -fPIC -fnon-call-exceptions", "-pie", "bfd"],
  [LIBCXX, "-O2 -fPIE", "-pie", "lld"],
  [LIBCXX, "-O2 -fno-pie", "-no-pie", "gold"],
  [LIBCXX, "-O2 -fno-pie", "-static", "bfd"],
])(
  "exceptions pass through copies: %s %s %s, under %s",
  ([compiler, flags, output, linker], { box }) => {
    box.needs(compiler.split(" ")[0]);
    box.write({ "a.cc": THROWING });
    box.run(`${compiler} ${flags} -ffunction-sections -c a.cc`);
    // The random profile also splits the unwinder itself, where that is linked in.
    for (const train of ["./plain", 7]) {
      linkSplit(box, `${compiler} a.o ${output}`, train, allSplit("_Z6middlei"), linker);
      expectSame(box, "", "untrained");
    }
  },
);

test.for(["gcc -fexceptions", "clang-19"])(
  "backtrace, longjmp and cancellation do, under %s",
  (compiler, { box }) => {
    box.needs(compiler.split(" ")[0]);
    box.write({
      "a.c": `#include <execinfo.h>
      #include <pthread.h>
      #include <setjmp.h>
      #include <stdio.h>
      #include <unistd.h>
      #define F __attribute__((noinline))
      jmp_buf back;
      void say(void *text) { puts(text); }
      F void leaf(int how) {
        void *frames[50];
        if (how < 0) { puts("x"); puts("y"); }
        if (how == 0) printf("%d frames\\n", backtrace(frames, 50));
        if (how == 1) longjmp(back, 5);
        if (how == 2) { pthread_cancel(pthread_self()); pause(); }
        puts("left");
      }
      F void *middle(void *how) {
        volatile char room[100 + (long)how];
        room[0] = 0;
        if ((long)how > 5) { puts("x"); puts("y"); }
        pthread_cleanup_push(say, "cleaned up");
        leaf((long)how + room[0]);
        pthread_cleanup_pop(0);
        return 0;
      }
      int main(int n, char **v) {
        pthread_t thread;
        void *result;
        if (n > 1) { puts("x"); leaf(-1); }
        middle(0);
        pthread_create(&thread, 0, middle, (void *)2);
        pthread_join(thread, &result);
        int code = setjmp(back);
        if (!code) leaf(1);
        printf("%d %d\\n", code, result == PTHREAD_CANCELED);
      }`,
    });
    box.run(`${compiler} -O2 -ffunction-sections -c a.c`);
    linkSplit(box, "gcc a.o -pthread", "./plain", allSplit("leaf", "middle", "main"));
    expect(box.run("./app")).toMatch(/cleaned up\n5 1/);
    expectSame(box, "", "untrained");
  },
);

test.for(["gold", "lld"])(
  "%s still collects a dead function that has an exception table",
  (linker, { box }) => {
    box.write({
      "lib.cc": `int backend(int), note(int);
      int feature(int x) { try { return x > 100 ? note(x) + note(2) : backend(x); } catch (int code) { return code; } }
      int note(int x) { if (x) throw x; return 0; }`,
      "app.cc":
        "int feature(int); int backend(int x) { return x; } int main() { return feature(0); }",
      "tool.cc": "int note(int); int main() { return note(0); }",
    });
    box.run("g++ -O1 -ffunction-sections -c *.cc");
    linkSplit(box, "g++ app.o lib.o", "./plain", allSplit("_Z7featurei"), linker);
    box.run(`g++ tool.o lib.o -Wl,--gc-sections ${splitting(linker)} -o tool && ./tool`);
  },
);
