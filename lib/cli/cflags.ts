import { accessSync, constants } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { reasonOf, TsreorderError } from "../support/errors";
import { wrapperFolder } from "../tools/gcc/assembler";
import { asShellWords } from "./shell-words";

const EXAMPLES = `
Examples:
  gcc -O2 -ffunction-sections -fprofile-generate app.c -o app && ./app typical-input
  gcc -O2 -fprofile-use $(tsreorder cflags) app.c -o app $(tsreorder ldflags)

With -flto, GCC generates code while it links, so give the flags to the link as well.
Clang needs only -ffunction-sections: its -fprofile-use writes a call graph by itself.`;

function flags(): string[] {
  const wrapper = join(wrapperFolder, "as");
  try {
    accessSync(wrapper, constants.X_OK);
  } catch (error) {
    // GCC would pass over it in silence.
    throw new TsreorderError(
      "UNSUPPORTED",
      `cannot run ${wrapper}: ${reasonOf(error)}; make it executable, or install tsreorder again`,
    );
  }
  return ["-ffunction-sections", "-dA", `-B${wrapperFolder}/`];
}

export function addCflags(program: Command): void {
  program
    .command("cflags")
    .description("Print the flags that make GCC's -fprofile-use emit call-graph sections")
    .addHelpText("after", EXAMPLES)
    .action(() => {
      process.stdout.write(`${asShellWords(flags())}\n`);
    });
}
