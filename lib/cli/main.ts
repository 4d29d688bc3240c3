#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { printable, reasonOf, TsreorderError } from "../support/errors";
import { packageVersion } from "../support/package";
import { recoverRawBytes } from "../support/raw-bytes";
import { addCflags } from "./cflags";
import { addCheck } from "./check";
import { addCompare } from "./compare";
import { addDoctor } from "./doctor";
import { addLdflags } from "./ldflags";
import { addMerge } from "./merge";
import { addOrder } from "./order";
import { addRecord } from "./record";
import { addSetup } from "./setup";

/** Each adds one command to the program. */
const COMMANDS: readonly ((program: Command) => void)[] = [
  addRecord,
  addLdflags,
  addCompare,
  addCheck,
  addOrder,
  addMerge,
  addCflags,
  addSetup,
  addDoctor,
];

const EXAMPLES = `
Example:
  c++ -O2 -ffunction-sections -c *.cc && c++ *.o -o app
  tsreorder record --blocks -o app.profile -- ./app typical-input
  c++ *.o -o app.new $(tsreorder ldflags --split --profile app.profile)
  tsreorder compare app app.new -- other-input`;

const FAILURE = 1;
const BAD_USAGE = 2;

function statusOf(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : BAD_USAGE;
  if (!(error instanceof TsreorderError)) throw error;
  process.stderr.write(`tsreorder: ${error.message.split("\n").map(printable).join("\n")}\n`);
  return error.code === "USAGE" ? BAD_USAGE : FAILURE;
}

recoverRawBytes();

const program = new Command("tsreorder")
  .description(
    "Make a native program faster by placing the functions that run together side by side",
  )
  .version(packageVersion())
  .addHelpText("after", EXAMPLES)
  .enablePositionalOptions()
  .showHelpAfterError("(add --help for usage and examples)")
  .exitOverride();
for (const addCommand of COMMANDS) addCommand(program);

// A reader such as `head` may have had enough.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  process.exitCode = statusOf(
    new TsreorderError("IO", `cannot write the output: ${reasonOf(error)}; make room for it`),
  );
});

program.parseAsync().catch((error: unknown) => {
  process.exitCode = statusOf(error);
});
