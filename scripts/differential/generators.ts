// Where the programs come from, and how each is compiled.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached, run } from "../bench/shell";
import { controlFlowProgram } from "./control-flow/program";
import { Dice } from "./dice";

const LEVELS = ["-O0", "-Og", "-O1", "-O2", "-O2", "-O2", "-O3", "-Os"];
/** Each is given to one program in three. */
const EXTRAS = ["-g", "-fcf-protection", "-mharden-sls=all"];

export interface Compilers {
  readonly gcc: string;
  readonly clang: string;
}

export interface Order {
  readonly seed: number;
  /** Such as -fPIC. */
  readonly model: string;
  readonly compilers: Compilers;
  readonly folder: string;
}

export interface Compiled {
  /** The function that stands for its `main`. */
  readonly entry: string;
  readonly object: string;
  readonly command: readonly string[];
}

export interface Generator {
  readonly compile: (order: Order) => Promise<Compiled>;
  /** If not, a program that fails or runs on in its plain link is passed over. */
  readonly alwaysEnds: boolean;
  readonly libraries: readonly string[];
}

/** Apart from the dice that write the program, so that no option goes with a kind of program. */
function diceForOptions(seed: number): Dice {
  return new Dice(-seed);
}

function compiled({ seed, model, compilers, folder }: Order, dice: Dice, rest: string[]): Compiled {
  const object = join(folder, `p${seed}.o`);
  const options = [dice.pick(LEVELS), ...EXTRAS.filter(() => dice.oneIn(3)), model];
  const compiler = dice.pick([compilers.gcc, compilers.clang]);
  const command = [compiler, ...options, "-w", "-ffunction-sections", "-c", "-o", object, ...rest];
  return { entry: `program${seed}`, object, command };
}

async function fromCsmith(order: Order): Promise<Compiled> {
  const { seed, folder } = order;
  const source = join(folder, `p${seed}.c`);
  const generate = ["csmith", "--seed", String(seed), "--max-funcs", "4", "--output", source];
  // clang may take a loop with no end for unreachable, and the function then runs on into the next.
  const rest = ["-fno-finite-loops", "-I/usr/include/csmith", `-Dmain=program${seed}`, source];
  const program = compiled(order, diceForOptions(seed), rest);
  await cached(program.object, [generate.join(" "), program.command.join(" ")], async () => {
    await run(generate, { cwd: folder });
    await run(program.command);
  });
  return program;
}

async function fromControlFlow(order: Order): Promise<Compiled> {
  const { seed, folder, compilers } = order;
  const dice = diceForOptions(seed);
  const isCxx = dice.oneIn(3);
  const source = join(folder, `p${seed}.${isCxx ? "cc" : "c"}`);
  const program = compiled(order, dice, [source]);
  const isGcc = program.command[0] === compilers.gcc;
  writeFileSync(source, controlFlowProgram(seed, program.entry, { isCxx, isGcc }));
  await cached(program.object, [source, program.command.join(" ")], async () => {
    await run(program.command);
  });
  return program;
}

export const GENERATORS: Record<string, Generator> = {
  csmith: { compile: fromCsmith, alwaysEnds: false, libraries: [] },
  "control-flow": { compile: fromControlFlow, alwaysEnds: true, libraries: ["-lstdc++"] },
};
