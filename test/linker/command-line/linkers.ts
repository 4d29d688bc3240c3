// The real linkers, run directly.

import { spawnSync } from "node:child_process";
import { Random } from "../../../lib/order/layout/random";
import type { Sandbox } from "../../support/sandbox";

export const PROGRAMS = { ld: "ld.bfd", gold: "ld.gold", lld: "ld.lld-19" };
export const NAMES = Object.keys(PROGRAMS);

export function run(box: Sandbox, program: string, args: readonly string[]) {
  const { status, stdout, stderr } = spawnSync(program, args, {
    cwd: box.dir,
    env: box.env,
    encoding: "utf8",
  });
  return { status, printed: stdout + stderr };
}

export function picker(seed: number) {
  const random = new Random(seed);
  const pick = <T>(choices: readonly T[]) => choices[Math.floor(random.next() * choices.length)];
  const several = <T>(most: number, make: () => T) =>
    Array.from({ length: Math.floor(random.next() * (most + 1)) }, make);
  return { pick, several };
}
