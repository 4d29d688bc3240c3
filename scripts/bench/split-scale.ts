// Whether the time of a split link grows in step with the number of functions, and that of a
// block layout with the number of blocks.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { encodeProfile } from "../../lib/profile/formats/recorded/writer";
import { randomProfile } from "../differential/random-profile";
import { SHAPES } from "./block-graphs";
import { inEmptyFolder } from "./jobs";
import { type Figure, figure } from "./results";
import { numbersFromScript, progress, run } from "./shell";
import { ourFlags } from "./workload";

const FUNCTIONS = 100_000;
/** As many at both sizes, so that each object grows too. */
const OBJECTS = 10;
const BLOCKS = 8;
const LARGE_FUNCTIONS = [1000, 10_000, 100_000];

function source(name: string): string {
  const blocks = Array.from(
    { length: BLOCKS },
    (_, at) => `cmp $${at}, %edi; jne 1f; call main; add $${at}, %ebx; 1:`,
  );
  return `.section .text.${name},"ax"; .globl ${name}; .type ${name}, @function
    ${name}: .cfi_startproc; push %rbx; .cfi_def_cfa_offset 16; ${blocks.join(" ")}
    pop %rbx; .cfi_def_cfa_offset 8; ret; .cfi_endproc; .size ${name}, .-${name}\n`;
}

function secondsToSplit(functions: number): Promise<number> {
  return inEmptyFolder(async (cwd) => {
    const link = ["gcc", "-Wl,-z,noexecstack", "-o", "app"];
    for (let object = 0; object < OBJECTS; object++) {
      const names = Array.from({ length: functions / OBJECTS }, (_, at) =>
        object + at ? `f${object}_${at}` : "main",
      );
      writeFileSync(join(cwd, "part.s"), names.map(source).join(""));
      await run(["as", "part.s", "-o", `${object}.o`], { cwd });
      link.push(`${object}.o`);
    }
    await run(link, { cwd });
    writeFileSync(join(cwd, "profile"), encodeProfile(randomProfile(join(cwd, "app"), 1)));
    return (await run([...link, ...(await ourFlags(join(cwd, "profile"), ["--split"]))], { cwd }))
      .seconds;
  });
}

/** The worst of all shapes of graph. */
async function blockLayoutScale(layout: string): Promise<Figure[]> {
  progress(`laying out 100,000 blocks with ${layout}`);
  let [slowest, steepest] = [0, 0];
  for (const shape of Object.keys(SHAPES)) {
    for (const weights of ["equal", "random"]) {
      let previous = Number.POSITIVE_INFINITY;
      for (const blocks of LARGE_FUNCTIONS) {
        const args = [layout, shape, weights, String(blocks)];
        const [seconds] = await numbersFromScript("large-function.ts", args);
        slowest = Math.max(slowest, seconds);
        steepest = Math.max(steepest, seconds / previous);
        previous = seconds;
      }
    }
  }
  return [
    figure(`100,000 blocks, ${layout}: processor time, at worst`, slowest, "s"),
    figure(`Ten times the blocks, ${layout}: processor time, at worst`, steepest),
  ];
}

export async function splitScale(): Promise<Figure[]> {
  progress("splitting 100,000 generated functions");
  const [tenth, seconds] = [await secondsToSplit(FUNCTIONS / 10), await secondsToSplit(FUNCTIONS)];
  const what = "A split link of 100,000 functions: time";
  return [
    figure(what, seconds, "s"),
    figure(`${what}, over that of a tenth as many`, seconds / tenth),
    ...(await blockLayoutScale("ext-tsp")),
  ];
}
