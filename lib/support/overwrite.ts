// No command and no link writes over one of its own inputs, by any name or link.

import { TsreorderError } from "./errors";
import { statSync } from "./fs";
import { isSameFile } from "./write-file";

/** `what` is the option that names the output, as the user wrote it. */
export function refuseToOverwrite(
  what: string,
  output: string | undefined,
  inputs: Iterable<string | undefined>,
): void {
  if (!output) return;
  for (const input of inputs) {
    // A terminal or /dev/null may well be both.
    if (!input || !isSameFile(output, input) || !statSync(output).isFile()) continue;
    throw new TsreorderError(
      "USAGE",
      `${what} would overwrite ${input}, which is an input; name another file`,
    );
  }
}
