// `npm run stress -- [LINKS]`: links one program 500 times in a row, on both hosts and half of the
// time with threads, and fails unless every link succeeds in silence with the same bytes.

import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pluginPath } from "../lib/support/package";

const PARTS = 24;
const links = Number(process.argv[2] ?? 500);
const cwd = mkdtempSync(join(tmpdir(), "tsreorder-stress-"));
const parts = Array.from({ length: PARTS }, (_, n) => n);

/** Has what threads could reorder: COMDATs in many objects, statics of one name, twins, an archive. */
function build(): void {
  const part = (n: number): string => `#define F __attribute__((noinline)) int
    template <int N> F shared(int x) { return x * N; }
    static F own(int x) { return x + ${n % 5}; }
    extern "C" F part${n}(int x) { return own(x) + shared<${n % 3}>(x) + shared<7>(x); }`;
  for (const n of parts) writeFileSync(join(cwd, `p${n}.cc`), part(n));
  const declarations = parts.map((n) => `int part${n}(int);`).join("");
  const calls = parts.map((n) => `part${n}(n)`).join("+");
  writeFileSync(
    join(cwd, "main.c"),
    `${declarations} int main(int n, char **v) { return !(${calls}); }`,
  );
  const hot = parts.filter((n) => n % 3 === 0);
  writeFileSync(
    join(cwd, "profile"),
    hot.map((n) => `main part${n} 10\npart${n} _Z6sharedILi7EEii 10\n`).join(""),
  );
  execFileSync(
    "sh",
    ["-ec", "gcc -O1 -ffunction-sections -c *.cc main.c; ar rcs libx.a p1*.o; rm p1*.o"],
    { cwd },
  );
}

function link(round: number): string {
  const host = round % 2 ? "child" : "embed";
  const threads = round % 4 < 2 ? [] : ["-Wl,--threads,--thread-count=4"];
  const objects = parts.filter((n) => !String(n).startsWith("1")).map((n) => `p${n}.o`);
  const plugin = `-Wl,--icf=all,-plugin,${pluginPath},-plugin-opt,profile=profile,-plugin-opt,file=dump`;
  const { status, stderr } = spawnSync(
    "gcc",
    ["main.o", ...objects, "libx.a", "-fuse-ld=gold", plugin, ...threads],
    {
      cwd,
      env: { ...process.env, TSREORDER_HOST: host },
      encoding: "utf8",
      timeout: 60_000,
    },
  );
  if (status !== 0 || stderr)
    throw new Error(`link ${round + 1} (${host} ${threads}): status ${status}\n${stderr}`);
  const hash = createHash("sha256");
  for (const name of ["a.out", "dump"]) hash.update(readFileSync(join(cwd, name)));
  return hash.digest("hex");
}

try {
  if (!(Number.isInteger(links) && links > 0))
    throw new Error("the number of links must be 1 or more");
  build();
  const expected = link(0);
  execFileSync("./a.out", { cwd });
  for (let round = 1; round < links; round++) {
    if (link(round) !== expected)
      throw new Error(`link ${round + 1} gave other bytes than the first`);
    if (process.stderr.isTTY) process.stderr.write(`${round + 1} of ${links}\r`);
  }
  console.log(`${links} links gave identical bytes`);
} finally {
  rmSync(cwd, { recursive: true });
}
