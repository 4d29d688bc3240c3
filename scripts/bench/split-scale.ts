// Whether the time of a split link grows in step with the number of functions.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { encodeProfile } from "../../lib/profile/formats/recorded/writer";
import { randomProfile } from "../differential/random-profile";
import { inEmptyFolder } from "./jobs";
import { type Figure, figure } from "./results";
import { progress, run } from "./shell";
import { ourFlags } from "./workload";

const FUNCTIONS = 100_000;
/** As many at both sizes, so that each object grows too. */
const OBJECTS = 10;
const BLOCKS = 8;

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

export async function splitScale(): Promise<Figure[]> {
  progress("splitting 100,000 generated functions");
  const [tenth, seconds] = [await secondsToSplit(FUNCTIONS / 10), await secondsToSplit(FUNCTIONS)];
  const what = "A split link of 100,000 functions: time";
  return [
    figure(what, seconds, "s"),
    figure(`${what}, over that of a tenth as many`, seconds / tenth),
  ];
}
