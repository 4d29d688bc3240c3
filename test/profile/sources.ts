// One program, and how each real profiler is run on it. Every script leaves a file named `profile`.

import { addressesIn, perfData } from "./perf-data";

const pad = (n) => `__attribute__((noipa)) void idle${n}(void) { sink = ${n}; }`;

/**
 * The busy functions lie far apart, and each spends long enough in its own code to be sampled. Rounds
 * grow, since a sampler in step with even ones would find the same function each time.
 */
export const PROGRAM = `
  #include <stdlib.h>
  volatile long sink;
  #define SPIN for (long i = 0; i < n; i++) sink += i
  __attribute__((noipa)) static void inner(long n) { volatile long keep_frame[40]; keep_frame[0] = n; SPIN; }
  ${pad(1)}
  __attribute__((noipa)) void middle(long n) { SPIN; inner(n); inner(n); }
  ${pad(2)}
  __attribute__((noipa)) void outer(long n) { SPIN; middle(n); }
  ${pad(3)}
  int main(int argc, char **argv) {
    long n = argc > 1 ? atol(argv[1]) : 1;
    for (int i = 0; i < 50; i++) outer(n + n * i / 16);
  }`;

export const BUSY = ["inner", "middle", "outer"];
export const COMPILE = "gcc -O0 -g -ffunction-sections -c app.c";

const RUN = "./app 400000";
const perf = (flags) =>
  `gcc app.o -o app; perf record -q -N -e cpu-clock:u ${flags} -o perf.data ${RUN}`;
const gperftools = `gcc app.o -o app -Wl,--no-as-needed -lprofiler
  CPUPROFILE=cpu.prof CPUPROFILE_FREQUENCY=1000 ./app 1500000`;
const LIBPROFILER = "/usr/include/gperftools/profiler.h";

const FIXED = "gcc -no-pie app.o -o app";

/** Virtual machines record no branches. */
function writeBranches(box) {
  const at = addressesIn(box, "app");
  const sample = {
    stack: [at("inner+0x8")],
    branches: [
      [at("outer+0x40"), at("middle")],
      [at("middle+0x40"), at("inner")],
    ],
  };
  box.write({ profile: perfData(box.path("app"), Array(50).fill(sample)) });
}

export const SOURCES = {
  callgrind: {
    needs: ["valgrind"],
    script: `gcc app.o -o app; valgrind -q --tool=callgrind --dump-instr=yes --collect-jumps=yes \
      --cache-sim=yes --callgrind-out-file=profile ./app 100`,
  },
  "call list": { needs: [], script: "printf 'outer middle 50\\nmiddle inner 100\\n' > profile" },
  "perf.data": { needs: ["perf"], script: `${perf("-g")}; mv perf.data profile` },
  "perf script, flat": { needs: ["perf"], script: `${perf("")}; perf script --header > profile` },
  "perf script, stacks": { needs: ["perf"], script: `${perf("-g")}; perf script > profile` },
  "perf.data, branches": { needs: ["perf"], script: FIXED, finish: writeBranches },
  "perf script, branches": {
    needs: ["perf"],
    script: FIXED,
    finish(box) {
      writeBranches(box);
      box.write({ profile: box.run("perf script -i profile -F +brstacksym") });
    },
  },
  "folded stacks": {
    needs: ["perf"],
    script: `${perf("-g")}; perf script report stackcollapse > profile`,
  },
  "BOLT, instrumented": {
    needs: ["llvm-bolt-19", "/usr/lib/llvm-19/lib/libbolt_rt_instr.a"],
    script: `gcc app.o -Wl,-q -o app
      /usr/lib/llvm-19/bin/llvm-bolt app -instrument --instrumentation-file="$PWD/profile" -o counting; ./counting`,
  },
  "BOLT, sampled": {
    needs: ["perf", "perf2bolt-19"],
    script: `${perf("")}; /usr/lib/llvm-19/bin/perf2bolt -nl -p perf.data -o profile app`,
  },
  "gmon.out": { needs: [], script: `gcc -O0 -pg app.c -o app; ./app 1000000; mv gmon.out profile` },
  gperftools: { needs: [LIBPROFILER], script: `${gperftools}; mv cpu.prof profile` },
  pprof: {
    needs: [LIBPROFILER, "go"],
    script: `${gperftools}; go tool pprof -proto app cpu.prof > profile`,
  },
  "pprof, unsymbolized": {
    needs: [LIBPROFILER, "go"],
    script: `${gperftools}; go tool pprof -symbolize=none -proto app cpu.prof > profile`,
  },
};

export function profileWith(box, source) {
  box.needs(...SOURCES[source].needs);
  box.write({ "app.c": PROGRAM });
  // Go's and perf's caches stay in the sandbox.
  box.run(`export HOME=$PWD; ${COMPILE}; ${SOURCES[source].script}`);
  SOURCES[source].finish?.(box);
  return box.path("profile");
}
