// No command and no link writes over one of its own inputs, by any name or link.

import { basename, dirname, join, resolve } from "node:path";
import { TsreorderError } from "./errors";
import { lstatSync, readlinkSync, realpathSync, statSync } from "./fs";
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

/** As many as Linux follows. */
const MOST_LINKS = 40;

/** Where writing to a path would make a file, which need not exist yet. */
function destinationOf(path: string): string {
  let place = resolve(path);
  try {
    for (let links = 0; links < MOST_LINKS; links++) {
      place = join(realpathSync(dirname(place)), basename(place));
      if (!lstatSync(place).isSymbolicLink()) break;
      place = resolve(dirname(place), readlinkSync(place));
    }
  } catch {
    // Nothing is there yet.
  }
  return place;
}

/** As `refuseToOverwrite`, for the other files that the same run writes. */
export function refuseToShare(what: string, output: string, others: readonly string[]): void {
  if (output.startsWith("/dev/") && !output.startsWith("/dev/shm/")) return;
  const place = destinationOf(output);
  const other = others.find((each) => isSameFile(output, each) || destinationOf(each) === place);
  if (other === undefined) return;
  throw new TsreorderError(
    "USAGE",
    `${what} would overwrite ${other}, which is also an output; name another file`,
  );
}
