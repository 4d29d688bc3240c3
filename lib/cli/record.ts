import { basename } from "node:path";
import type { Command } from "commander";
import { TsreorderError } from "../support/errors";
import { existsSync, statSync } from "../support/fs";
import { refuseToOverwrite } from "../support/overwrite";
import { inheritedDescriptors } from "../tools/record/inheritance";
import { type Recording, record } from "../tools/record/record";
import type { Trouble } from "../tools/record/reply";
import { endLike, wasStopped } from "../tools/record/signals";
import type { Target } from "../tools/record/target";
import { ALTERNATIVE } from "../tools/record/target";
import { chooseTargets, programOf } from "../tools/record/targets";
import { collect } from "./arguments";
import { checkWritable, saveProfile } from "./profile-output";
import { warn } from "./terminal";

interface Options {
  readonly output: string;
  readonly binary?: string[];
  readonly blocks?: boolean;
}

const EXAMPLES = `
The program must be an x86-64 binary with symbols, its own or a twin's; it needs no special build.
The exit status is the command's. To end the recording of a server, stop it as usual, with Ctrl-C.

Examples:
  tsreorder record --blocks -o app.profile -- ./app typical-input
  tsreorder record -o app.profile --binary build/app --binary 'build/lib*.so' -- make check
  tsreorder record -o app.profile --binary app.debug -- /usr/bin/app typical-input`;

/** After these, the program did not run as it does by itself. */
const HARM: Partial<Record<Trouble, string>> = {
  "child escaped": "a child was started with CLONE_UNTRACED, and died of a breakpoint",
  "lost handler":
    "a process has a seccomp filter, so its SIGTRAP handler could not be restored after a breakpoint",
};

export function addRecord(program: Command): void {
  program
    .command("record")
    .description("Run a program and write its profile")
    .usage("[-o FILE] [--blocks] [--binary PATH]... -- COMMAND...")
    .argument("<command...>", "the command to run, with its arguments")
    .option("-o, --output <file>", "the profile to write", "tsreorder.profile")
    .option("--blocks", "also record what happens inside functions, for `ldflags --split`")
    .option(
      "--binary <path>",
      "a program, library, glob or debug file to record by; repeatable",
      collect,
    )
    .passThroughOptions()
    .addHelpText("after", EXAMPLES)
    .action(run);
}

function checkTargets(targets: readonly Target[], blocks: boolean): void {
  for (const { path, hasLostLocals, isSplit } of targets) {
    if (blocks && isSplit) {
      throw new TsreorderError(
        "UNSUPPORTED",
        `${path} is split already, so its blocks are not those of its objects; record a link without --split`,
      );
    }
    if (!hasLostLocals) continue;
    warn(
      `${path} has lost its local symbols, as by -x or strip -x, so the profile lacks its static ` +
        "functions; record a build that has them",
    );
  }
}

function whyNothingRan(targets: readonly Target[], changed: boolean): string {
  const names = targets.map(({ path }) => basename(path)).join(", ");
  if (changed)
    return `${names} was replaced while the command ran, so no profile was written; build it first, then record`;
  const fix =
    "give --binary the very file that it runs, or if that is stripped, its twin from the same link";
  return `the command never ran ${names}, so no profile was written; ${fix}`;
}

/** A profile of a run that went wrong may be of little worth, and must not replace a good one. */
function save(output: string, { profile, waitStatus }: Recording): void {
  const isPrecious = existsSync(output) && statSync(output).isFile() && statSync(output).size > 0;
  const wentWell = waitStatus === 0 || wasStopped(waitStatus);
  if (wentWell || !isPrecious) {
    saveProfile(output, profile);
    // A script has the exit status to go by.
    if (!wentWell && process.stderr.isTTY) {
      warn(`the command failed, so ${output} may lack much of its usual work`);
    }
    return;
  }
  let aside = `${output}.failed`;
  for (let number = 2; existsSync(aside); number++) aside = `${output}.failed${number}`;
  saveProfile(aside, profile);
  warn(
    `the command failed, so ${output} is as it was; to keep this run's profile, move ${aside} over it`,
  );
}

async function run(
  command: string[],
  { output, binary = [], blocks = false }: Options,
): Promise<void> {
  const descriptors = inheritedDescriptors();
  const targets = chooseTargets(command, binary);
  const read = targets.flatMap(({ path, symbolsPath }) => [path, symbolsPath]);
  refuseToOverwrite(`-o ${output}`, output, [...read, ...binary, programOf(command), ...command]);
  checkWritable(output);
  checkTargets(targets, blocks);
  const recording = await record(command, targets, { blocks, descriptors });
  const { profile, waitStatus, troubles } = recording;

  const harm = troubles.map((each) => HARM[each]).find(Boolean);
  if (harm)
    throw new TsreorderError("UNSUPPORTED", `${harm}, so no profile was written; ${ALTERNATIVE}`);
  if (troubles.includes("left for filter")) {
    warn(
      "a process has both a seccomp filter and a SIGTRAP handler, which a breakpoint could cost it; it was recorded only until then",
    );
  }
  if (profile.startup.length === 0) {
    const problem = whyNothingRan(targets, troubles.includes("changed"));
    if (waitStatus === 0) throw new TsreorderError("UNSUPPORTED", problem);
    // The command's own failure is the likely cause, and its status the one to return.
    warn(problem);
  } else {
    save(output, recording);
    if (troubles.includes("changed")) {
      const names = targets.map(({ path }) => basename(path)).join(" or ");
      warn(
        `${names} was replaced while the command ran; the profile has only the runs before that`,
      );
    }
  }
  endLike(waitStatus);
}
