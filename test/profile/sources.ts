// One program, and how each real profiler is run on it. Every script leaves a file named `profile`.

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
  // Virtual machines record no branches, so the calls in real stacks are written as perf would.
  "perf script, branches": {
    needs: ["perf"],
    script: `${perf("-g")}; perf script -F ip,sym,symoff,dso | awk '
      !NF { if (list) print "app 1 1.000000:" list; list = callee = "" }
      NF { if (callee && $2 ~ /[+]/) list = list " " $2 $3 "/" callee "/P/-/-/0"
           callee = $2; sub(/[+].*/, "", callee); callee = callee "+0x0" $3 }' > profile`,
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
  return box.path("profile");
}
