// A run with branch records, whose names and path have all that could be taken for a separator.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { addressesIn, KERNEL_TEXT, perfData } from "./perf-data";

export const APP = "/srv/my app (x86)/1) new/app";

/** Demangled, they have spaces, brackets and slashes. `add` could be a number. */
export const CALLEES = `add _ZN2ns1fIi1bEEvv _ZN12_GLOBAL__N_11gEv _Znwm _ZN1AdvEi _ZN1AltEi
  _ZZ4mainENKUliE_clEi _ZThn8_N1B1hEv example.com/pkg.(*T).Run`.split(/\s+/);

const UNMAPPED = 0x7f0000001000n;
const KALLSYMS = ["_text", "do_syscall", "_etext"]
  .map((name, at) => `${(KERNEL_TEXT + BigInt(0x100 * at)).toString(16)} T ${name}\n`)
  .join("");

/**
 * Writes the program under `root`, and `flat.data` and `stacks.data`, in which its path is `path`.
 * `lone.data` has one branch in each sample.
 */
export function writeRun(box, path = APP) {
  const code = ["main", ...CALLEES].map(
    (name) =>
      `.globl "${name}"; .type "${name}", @function; "${name}": .skip 256; .size "${name}", 256\n`,
  );
  box.write({ "app.s": code.join(""), [`root${APP}`]: "", kallsyms: KALLSYMS });
  box.run(`gcc -nostdlib -static -Wl,-e,main,--build-id=none app.s -o 'root${APP}'`);
  const at = addressesIn(box, `root${APP}`);
  const inKernel = KERNEL_TEXT + 0x100n;
  const jumpInMain = [at("main+0x4"), at("main+0x40")];
  // Each function is once the source of the newest branch, whose name follows the sample's own.
  const samples = CALLEES.map((name) => ({
    stack: [at(`${name}+0x32`), at("main+0x25")],
    branches: [
      [at("main+0x20"), at(name)],
      [at(`${name}+0x10`), at(`${name}+0x30`)],
    ],
  }));
  samples.push(
    { stack: [at("main+0x40")], branches: [] },
    { stack: [UNMAPPED], branches: [jumpInMain, [at("main+0x48"), UNMAPPED]] },
    { stack: [at("main+0x2")], branches: [[UNMAPPED, at("main")]] },
    {
      stack: [at("main+0x52")],
      branches: [jumpInMain, [at("main+0x50"), inKernel], [inKernel + 8n, at("main+0x52")]],
    },
    { stack: [inKernel + 4n], branches: [jumpInMain, [at("main+0x50"), inKernel]] },
  );
  const call = { stack: [at("add+0x2")], branches: [[at("main+0x20"), at("add")]] };
  box.write({
    "flat.data": perfData(path, samples),
    "stacks.data": perfData(path, samples, true),
    "lone.data": perfData(path, [call, samples[0], samples[0]]),
  });
}

export function print(box, flags: string, perf = "perf") {
  return box.run(`HOME=$PWD ${perf} script --symfs root --kallsyms kallsyms ${flags}`);
}

export const STORED = join(__dirname, "perf-6.12.txt");

/** What a newer perf printed of the run, by its flags. */
export function storedTexts() {
  const [, ...parts] = readFileSync(STORED, "utf8").split(/^\$ perf script (.*)\n/m);
  return new Map(parts.flatMap((flags, at) => (at % 2 ? [] : [[flags, parts[at + 1]]])));
}
