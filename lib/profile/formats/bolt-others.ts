// BOLT's profiles other than fdata. They name code by its address or by BOLT's own numbers for blocks,
// so they are not read. They must be told all the same, since the loosest formats would take them.

import { TsreorderError } from "../../support/errors";

interface OtherFormat {
  readonly name: string;
  /** How to get a profile that is read. */
  readonly fix: string;
  detect(lines: readonly string[]): boolean;
}

/** An address, perhaps in the binary with a build ID, or in `X` for an unknown one. -1 is none. */
const LOCATION = String.raw`\s+(?:\w+:)?(?:(?:0x)?[0-9a-fA-F]{1,16}|-[1-3])`;
const COUNT = String.raw`\s+\d+`;
const RECORDS = {
  event: String.raw`E\s+\S+`,
  sample: `S${LOCATION}${COUNT}`,
  trace: `[TR](?:${LOCATION}){3}${COUNT}`,
  branch: `B(?:${LOCATION}){2}(?:${COUNT}){1,2}`,
  fallThrough: `[Ffr](?:${LOCATION}){2}${COUNT}`,
};
const RECORD = new RegExp(`^(?:${Object.values(RECORDS).join("|")})$`);
/** `S add 3` is a call from `S` to `add`. No function's name is like these. */
const SURE_ADDRESS = /^[^E]\s+(?:\S+\s+)?(?:\d\w*|\w+:\w+|[0-9a-f]{12,16})\s+\S/;
/** A range, an address or a branch with its count; or how many of them follow. */
const AUTOFDO_LINE = /^(?:[0-9a-fA-F]+(?:->?[0-9a-fA-F]+)?:)?\d+$/;

function mostAre(lines: readonly string[], pattern: RegExp): boolean {
  return 2 * lines.filter((line) => pattern.test(line)).length > lines.length;
}

const FORMATS: readonly OtherFormat[] = [
  {
    name: "a BOLT profile in YAML",
    fix: "give the fdata file that `perf2bolt -o` writes without --profile-format=yaml, or the perf.data",
    detect: (lines) =>
      lines.some((line) => /^header:(?:\s|$)/.test(line)) &&
      lines.some((line) => /(?:^|[{\s])profile-version:\s/.test(line)),
  },
  {
    name: "a pre-aggregated profile for BOLT",
    fix: "convert it with `perf2bolt --pa -p FILE -o app.fdata BINARY`, and give app.fdata",
    detect: (lines) =>
      mostAre(lines, RECORD) && lines.some((line) => RECORD.test(line) && SURE_ADDRESS.test(line)),
  },
  {
    name: "AutoFDO text, as from `perf2bolt --autofdo`",
    fix: "give the fdata file that perf2bolt writes without --autofdo, or the perf.data",
    detect: (lines) =>
      /^\d+$/.test(lines[0]) &&
      mostAre(lines, AUTOFDO_LINE) &&
      lines.some((line) => line.includes(":")),
  },
];

/** Throws if the first lines of a file show it to be one of them. */
export function refuseBoltOthers(path: string, lines: readonly string[]): void {
  const format = FORMATS.find((each) => each.detect(lines));
  if (!format) return;
  throw new TsreorderError(
    "BAD_PROFILE",
    `${path} is ${format.name}, which tsreorder does not read; ${format.fix}`,
  );
}
