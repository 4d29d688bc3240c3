// The recorder's emulator, held against the processor one instruction at a time. For a longer run:
//
//   EMULATOR_SEED=2 EMULATOR_ROUNDS=200 npx vitest run --project system test/tools/record/emulator.test.ts

import { join } from "node:path";
import { afterAll, beforeAll, expect } from "vitest";
import { ROUTINES } from "../../../lib/tools/record/request";
import { root, Sandbox, test } from "../../support/sandbox";

const { EMULATOR_SEED = "1", EMULATOR_ROUNDS = "12" } = process.env;
const SOURCES = join(__dirname, "emulator");

let built: Sandbox;
beforeAll(() => {
  built = new Sandbox(() => {});
  built.run(`g++ -O1 -std=c++17 -fno-access-control -I'${join(root, "native", "recorder")}' \
    '${SOURCES}/main.cc' -o lockstep`);
});
afterAll(() => built.remove());

/** Expects no difference, and returns the counts. */
function lockstep(box: Sandbox, words: string) {
  const lines = box
    .run(`'${built.path("lockstep")}' ${words}`)
    .trim()
    .split("\n");
  const counts = JSON.parse(lines.pop());
  expect(lines).toEqual([]);
  return counts;
}

test("every form of instruction that it claims does what the processor does", ({ box }) => {
  const { forms } = lockstep(box, `forms ${EMULATOR_SEED} ${EMULATOR_ROUNDS}`);
  expect(forms).toBeGreaterThan(5500);
});

test.for(["gcc -O0", "gcc -Os", "gcc -O3 -fno-plt", "clang-19 -O1 -fno-plt", "clang-19 -O3"])(
  "it follows the code of %s, and the C library's",
  (compiler, { box }) => {
    box.needs(compiler.split(" ")[0]);
    const plain = ROUTINES.map((name) => `-fno-builtin-${name}`).join(" ");
    box.run(`${compiler} ${plain} -no-pie -Wl,-z,now '${SOURCES}/work.c' -lm -o work`);
    const relocations = box.run("readelf -rW work");
    const slots = ROUTINES.map(
      (name, index) => `${index}:${new RegExp(`^(\\w+) .* ${name}@`, "m").exec(relocations)[1]}`,
    );
    const { compared, unclaimed, routines } = lockstep(box, `run ./work ${slots.join(" ")}`);
    expect(routines).toBe(ROUTINES.length);
    expect(compared).toBeGreaterThan(Math.max(5000, 10 * unclaimed));
  },
);
