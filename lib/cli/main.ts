#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { printable, TsreorderError } from "../support/errors";
import { packageVersion } from "../support/package";
import { addCflags } from "./cflags";
import { addMerge } from "./merge";
import { addRecord } from "./record";
import { addSetup } from "./setup";

/** Each adds one command to the program. */
const COMMANDS: readonly ((program: Command) => void)[] = [
  addRecord,
  addMerge,
  addCflags,
  addSetup,
];

const FAILURE = 1;
const BAD_USAGE = 2;

function statusOf(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : BAD_USAGE;
  if (!(error instanceof TsreorderError)) throw error;
  process.stderr.write(`tsreorder: ${error.message.split("\n").map(printable).join("\n")}\n`);
  return error.code === "USAGE" ? BAD_USAGE : FAILURE;
}

const program = new Command("tsreorder")
  .description(
    "Make a native program faster by placing the functions that run together side by side",
  )
  .version(packageVersion())
  .enablePositionalOptions()
  .showHelpAfterError("(add --help for usage and examples)")
  .exitOverride();
for (const addCommand of COMMANDS) addCommand(program);

program.parseAsync().catch((error: unknown) => {
  process.exitCode = statusOf(error);
});
