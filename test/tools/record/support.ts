import { expect } from "vitest";
import type { Profile } from "../../../lib/profile/profile";
import { readProfile } from "../../../lib/profile/read";
import { cli, type Sandbox } from "../../support/sandbox";

/** For where the shell function will not do: `exec`, `$!`, and other programs' arguments. */
export const TSREORDER = `'${process.execPath}' '${cli}'`;

const HEADERS = `assert dlfcn errno fcntl pthread sched signal stdio stdlib string time unistd
  sys/epoll sys/prctl sys/syscall sys/wait`.split(/\s+/);

/** Compiles C without optimisation, so that every function is really called. */
export function compile(box: Sandbox, source: string, flags = "", output = "app") {
  const includes = HEADERS.map((name) => `#include <${name}.h>\n`).join("");
  box.write({ [`${output}.c`]: `#define _GNU_SOURCE\n${includes}${source}` });
  box.run(`gcc -pthread ${output}.c -o ${output} ${flags}`);
}

/** `count` empty functions, and `void all_PREFIX(void)`, which calls each. */
export function manyFunctions(prefix: string, count: number) {
  const names = Array.from({ length: count }, (_, index) => `${prefix}${index}`);
  return `${names.map((name) => `void ${name}(void) {}`).join("\n")}
    void all_${prefix}(void) { ${names.map((name) => `${name}();`).join(" ")} }\n`;
}

/** C for `spin(seconds, f)`, which calls `f` until the thread has used that much processor time. */
export const SPIN = `
  #define CPU_TIME ({ struct timespec t; clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t); t.tv_sec + t.tv_nsec / 1e9; })
  #define spin(seconds, f) for (double end = CPU_TIME + seconds; CPU_TIME < end;) for (int i = 0; i < 5000; i++) f()
`;

/** Bash that waits for a condition, and fails after a minute. */
export function until(condition: string) {
  return `for ((i = 0; ; i++)); do ${condition} && break; ((i < 3000)); sleep 0.02; done`;
}

export function profileIn(box: Sandbox, name = "tsreorder.profile") {
  return readProfile(box.path(name));
}

/** The functions that ran, in the order of their first execution. */
export async function ran(box: Sandbox, name?: string) {
  const { functions, startup } = await profileIn(box, name);
  return Array.from(startup, (id) => functions[id].name);
}

export function windowsOf({ functions, windows }: Profile) {
  return Array.from(windows.weights, (weight, at) => ({
    weight,
    names: Array.from(
      windows.members.subarray(windows.starts[at], windows.starts[at + 1]),
      (id) => functions[id].name,
    ),
  }));
}

/** Runs a command plain and recorded, expects no difference, and returns what it did. */
export function sameWhenRecorded(box: Sandbox, command = "./app", options = "") {
  const plain = box.try(`exec ${command}`);
  expect(box.try(`exec ${TSREORDER} record ${options} -- ${command}`)).toEqual(plain);
  return plain;
}
