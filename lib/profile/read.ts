// Reads a profile of any format, which is told from its content and never from its name.

import { TsreorderError } from "../support/errors";
import { ProfileBuilder } from "./builder";
import {
  type BinaryFormat,
  Expected,
  type Format,
  type ReadOptions,
  type TextFormat,
} from "./format";
import { refuseBoltOthers } from "./formats/bolt-others";
import { callList } from "./formats/call-list";
import { callgrind } from "./formats/callgrind/parser";
import { fdata } from "./formats/fdata/parser";
import { folded } from "./formats/folded";
import { gmon } from "./formats/gmon";
import { gperftools } from "./formats/gperftools";
import { perfData } from "./formats/perf/data";
import { perfScript } from "./formats/perf/parser";
import { pprof } from "./formats/pprof";
import { recorded } from "./formats/recorded/reader";
import { type Input, withInput } from "./input";
import { parseText } from "./parse-text";
import type { Profile } from "./profile";

export type { ReadOptions };

/** Binary formats are tried first. Between equal matches the first wins, so the loosest come last. */
const FORMATS: readonly Format[] = [
  // One format a line.
  recorded,
  perfData,
  gmon,
  gperftools,
  pprof,
  callgrind,
  fdata,
  perfScript,
  folded,
  callList,
];

export async function readProfile(path: string, options: ReadOptions = {}): Promise<Profile> {
  const builder = new ProfileBuilder(path, options.blocks);
  await withInput(path, (input) => {
    const format = FORMATS.find((each) => each.kind === "binary" && each.detect(input.head));
    return format?.kind === "binary"
      ? parseBinary(format, input, builder, options)
      : parseText(input, builder, options, (lines) => chooseTextFormat(path, lines));
  });
  if (builder.isEmpty) {
    throw new TsreorderError(
      "BAD_PROFILE",
      `${path}: the profile is empty; profile a run that is long enough, and let it finish`,
    );
  }
  return builder.build();
}

function chooseTextFormat(path: string, lines: readonly string[]): TextFormat {
  refuseBoltOthers(path, lines);
  const formats = FORMATS.filter((each) => each.kind === "text");
  const votes = formats.map((each) => each.detect(lines));
  const most = Math.max(...votes);
  if (most > 0) return formats[votes.indexOf(most)];
  const names = new Set(FORMATS.map((each) => each.name));
  throw new Expected(`a profile in a known format (${[...names].join(", ")})`);
}

async function parseBinary(
  format: BinaryFormat,
  input: Input,
  builder: ProfileBuilder,
  options: ReadOptions,
): Promise<void> {
  try {
    await format.read(input, builder, options);
  } catch (error) {
    if (!(error instanceof Expected)) throw error;
    const place = error.at === undefined ? "" : ` at byte ${error.at}`;
    throw new TsreorderError(
      "BAD_PROFILE",
      `${input.path}: expected ${error.message}${place}; ` +
        `this ${format.name} profile is damaged or cut short, so write it again`,
    );
  }
}
