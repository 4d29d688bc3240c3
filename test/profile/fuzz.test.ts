// Every reader gives a sound profile or an error of ours, whatever the damage. For a longer run:
//
//   FUZZ_SEED=2 FUZZ_RUNS=5000 npx vitest run --project system test/profile/fuzz.test.ts

import { gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { ProfileBuilder } from "../../lib/profile/builder";
import { encodeProfile } from "../../lib/profile/formats/recorded/writer";
import { root, type Sandbox, test } from "../support/sandbox";
import { storedTexts } from "./branch-run";
import { TEXTS } from "./samples";
import { profileWith } from "./sources";

const { FUZZ_SEED = "1", FUZZ_RUNS = "150" } = process.env;
const OPTIONS = { timeout: 600_000 };

function fuzz(box: Sandbox, samples: Record<string, string | Uint8Array>) {
  box.write(samples);
  const files = Object.keys(samples).map((name) => `'${box.path(name)}'`);
  const outcomes = JSON.parse(
    box.run(`cd '${root}'; node --max-old-space-size=512 --import tsx test/profile/fuzzer.ts \
      '${box.dir}' ${FUZZ_SEED} ${FUZZ_RUNS} ${files.join(" ")}`),
  );
  for (const name of Object.keys(samples)) {
    expect(Math.min(outcomes[name].read, outcomes[name].refused), name).toBeGreaterThan(0);
  }
}

function recorded(hasBlocks: boolean) {
  const builder = new ProfileBuilder("", hasBlocks);
  const ids = ["main", "f", "g"].map((name) => builder.functionId(name, "a.c", "app"));
  builder.addStack(ids, 3, 2.5, [4, 8, 12]);
  builder.addWindow(ids, 2);
  builder.addWindow(ids.slice(1), 0.5);
  for (const id of ids) {
    builder.addStartup(id);
    builder.addSpan(id, 0, 9, 7);
    builder.addSpan(id, 20, 300, 0.25);
    builder.addJump(id, 7, 20, 3);
  }
  builder.layout = { method: "temporal 1", order: Uint32Array.from(ids) };
  return encodeProfile(builder.build());
}

test("damaged text", OPTIONS, ({ box }) => {
  box.run("echo 'int main() {}' | gcc -xc - -o app");
  fuzz(box, {
    ...TEXTS,
    // Past the lines that tell the format, so that they are skimmed.
    "long callgrind": TEXTS.callgrind.replace(
      "totals",
      `${"+1 * 9\njcnd=1/9 -4 *\n* *\ncfn=(1)\ncalls=0 9 1\n* * 2\n".repeat(50)}totals`,
    ),
    "perf branches": storedTexts().get("-i flat.data -F +brstacksym"),
    "perf branches without binaries": storedTexts().get("-i flat.data -F ip,sym,brstacksym"),
    "perf fields": `app 1 1.000001: PERF_RECORD_MMAP2 1/1: [0x5000(0x1000) @ 0x1000 fe:00 1 1]: r-xp /gone/app
      app 1 1.000002: 9 cycles:      5130 [unknown] (/gone/app) ABI:2 AX:0x1 insn: c3 4K\n  a.c:3 (inlined)\n`,
    "bare perf": "401120 lex (/app)\n401220 main (/app)\n\n".repeat(2),
  });
});

test("damaged versions 1 and 2 of the recorded format", OPTIONS, ({ box }) => {
  fuzz(box, { "version 1": recorded(false), "version 2": recorded(true) });
});

test.for(["gmon.out", "gperftools", "pprof"])("damaged %s", OPTIONS, (source, { box }) => {
  profileWith(box, source);
  fuzz(box, {
    sample: source === "pprof" ? gunzipSync(box.bytes("profile")) : box.bytes("profile"),
  });
});
