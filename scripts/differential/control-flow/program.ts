// Random programs with the control flow that csmith never writes: switches, computed gotos with
// arithmetic on labels, long jumps and exceptions.

import { functionPointers, longJumps, nonLocalGotos, tailCalls } from "./calls";
import { exceptions } from "./exceptions";
import { interpreter, labelAtFirstByte } from "./gotos";
import { switches } from "./switches";
import { PRELUDE, Writer } from "./writer";

/** Enough for most cases and opcodes to run. */
const ROUNDS = 60;

export interface Dialect {
  readonly isCxx: boolean;
  readonly isGcc: boolean;
}

/** The source of a function `entry`, which prints a checksum and ends with status 0. */
export function controlFlowProgram(seed: number, entry: string, { isCxx, isGcc }: Dialect): string {
  const w = new Writer(seed);
  const others = [interpreter, labelAtFirstByte, functionPointers, tailCalls, longJumps];
  if (isGcc && !isCxx) others.push(nonLocalGotos);
  const kinds = [interpreter, switches, w.pick(others), isCxx ? exceptions : w.pick(others)];
  const pieces = kinds.map((write) => write(w));
  return `${PRELUDE}

${pieces.map(({ code }) => code).join("\n\n")}

C_NAME int ${entry}(int count, char **args) {
  for (U round = zero; round < ${ROUNDS}; round++) {
    U x;
    ${pieces.map(({ call }) => `x = sum + round; note(${call});`).join("\n    ")}
  }
  finish(0);
}
`;
}
