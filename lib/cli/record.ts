import type { Command } from "commander";
import { record } from "../record/record";
import { endLike } from "../record/signals";
import { findProgram } from "../record/target";
import { TsreorderError } from "../support/errors";
import { refuseToOverwrite } from "./arguments";
import { checkWritable, saveProfile } from "./profile-output";
import { warn } from "./terminal";

interface Options {
  readonly output: string;
  readonly binary?: string;
}

const EXAMPLES = `
The program must be an x86-64 binary that has not been stripped; it needs no special build.
The exit status is the command's. To end the recording of a server, stop it as usual, with Ctrl-C.

Examples:
  tsreorder record -o app.profile -- ./app typical-input
  tsreorder record -o app.profile --binary build/app -- make check
  tsreorder record -o libfoo.profile --binary build/libfoo.so -- python3 workload.py`;

export function addRecord(program: Command): void {
  program
    .command("record")
    .description("Run a program and write its profile")
    .usage("[-o FILE] [--binary PATH] -- COMMAND...")
    .argument("<command...>", "the command to run, with its arguments")
    .option("-o, --output <file>", "the profile to write", "tsreorder.profile")
    .option("--binary <path>", "the program or shared library to record, if not the command itself")
    .passThroughOptions()
    .addHelpText("after", EXAMPLES)
    .action(run);
}

async function run(command: string[], { output, binary: named }: Options): Promise<void> {
  const binary = named ?? findProgram(command[0]);
  refuseToOverwrite("-o", output, [binary, command[0]]);
  checkWritable(output);
  const { profile, waitStatus, binaryChanged, hasLostLocals } = await record(command, binary);
  if (hasLostLocals) {
    warn(
      `${binary} has lost its local symbols, as by -x or strip -x, so the profile lacks its static ` +
        "functions; record a build that has them",
    );
  }

  const replaced = `${binary} was replaced while the command ran`;
  if (profile.startup.length === 0) {
    const problem = binaryChanged
      ? `${replaced}, so no profile was written; build it first, then record`
      : `the command never ran ${binary}, so no profile was written; ` +
        "give --binary the very file that it runs, not a copy";
    if (waitStatus === 0) throw new TsreorderError("UNSUPPORTED", problem);
    // The command's own failure is the likely cause, and its status the one to return.
    warn(problem);
  } else {
    saveProfile(output, profile);
    if (binaryChanged) warn(`${replaced}; the profile has only the runs before that`);
  }
  endLike(waitStatus);
}
