// perf.data holds addresses, whose names only perf can find: it knows the mappings, the kernel's
// symbols and its own cache of binaries. So perf is run to print the samples, and its text is read.

import { join } from "node:path";
import { printable, reasonOf, TsreorderError } from "../../../support/errors";
import { existsSync, mkdtempSync, realpathSync, rmSync, statSync } from "../../../support/fs";
import { hasRawBytes } from "../../../support/raw-bytes";
import type { ProfileBuilder } from "../../builder";
import type { BinaryFormat, ReadOptions } from "../../format";
import { type Input, peek } from "../../input";
import { parseText } from "../../parse-text";
import { readLines } from "../../text";
import { perfScriptWith } from "./parser";

/** The second is from a machine of the other byte order. */
const MAGICS = ["PERFILE2", "2ELIFREP"];
/** How much of perf's complaint goes into ours. */
const LONGEST_COMPLAINT = 400;

export const perfData: BinaryFormat = {
  kind: "binary",
  name: "perf.data",
  detect: (head) => MAGICS.includes(head.toString("latin1", 0, MAGICS[0].length)),
  async read(input, profile, options) {
    const { mtimeMs } = statSync(input.path);
    // A name such as /dev/stdin would mean another file to perf, and Node can pass it only UTF-8.
    const real = input.isPlainFile ? realpathSync(input.path) : undefined;
    if (real && !hasRawBytes(real)) return readSamples(real, profile, options, mtimeMs);
    const { writeFile } = require("node:fs/promises") as typeof import("node:fs/promises");
    const folder = await copying(input, async () => mkdtempSync(join(tmpdir(), "tsreorder-")));
    try {
      const copy = join(folder, "perf.data");
      await copying(input, () => writeFile(copy, input.chunks));
      await readSamples(copy, profile, options, mtimeMs);
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  },
};

function tmpdir(): string {
  return process.env.TMPDIR || "/tmp";
}

async function copying<T>(input: Input, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    if (error instanceof TsreorderError) throw error;
    throw new TsreorderError(
      "IO",
      `${input.path}: cannot make a copy for perf in ${tmpdir()}: ${reasonOf(error)}; ` +
        "set TMPDIR, or name an uncompressed file",
    );
  }
}

/** The binaries that have samples, each with its build ID, or "". */
async function listBinaries(input: string[], source: string): Promise<Map<string, string>> {
  const buildIds = new Map<string, string>();
  await runPerf(["buildid-list", "--with-hits", ...input], source, (output) =>
    readLines(output, (line) => {
      const [, buildId, path] = /^(?:0+ +|([0-9a-f]+) +)?(\/.*)$/.exec(line.text()) ?? [];
      if (path) buildIds.set(path, buildId ?? "");
    }),
  );
  return buildIds;
}

/** perf knows a binary by its build ID. Without one, it takes whatever now has the path. */
function refuseRelinked(buildIds: Map<string, string>, source: string, recordedAt: number): void {
  for (const [path, buildId] of buildIds) {
    if (buildId !== "") continue;
    const changedAt = existsSync(path) ? statSync(path).mtimeMs : 0;
    if (changedAt <= recordedAt) continue;
    throw new TsreorderError(
      "BAD_PROFILE",
      `${source} cannot be read: ${printable(path)} has no build ID, and has been replaced since; ` +
        "link with -Wl,--build-id before `perf record`, or save the profile at once with `tsreorder merge`",
    );
  }
}

async function readSamples(
  file: string,
  profile: ProfileBuilder,
  options: ReadOptions,
  recordedAt: number,
): Promise<void> {
  // Without --force, perf refuses a file that another user recorded, as is usual in a container.
  const common = ["--force", "--input", file];
  let hasBranches = false;
  await runPerf(["evlist", "--verbose", ...common], profile.source, (output) =>
    readLines(output, (line) => {
      hasBranches ||= /sample_type: \S*BRANCH_STACK/.test(line.text());
    }),
  );
  const buildIds = await listBinaries(common, profile.source);
  refuseRelinked(buildIds, profile.source, recordedAt);
  for (const path of buildIds.keys()) profile.symbolFiles.add(path);
  const fields = hasBranches ? ["--fields", "+brstacksym"] : [];
  const script = [
    "script",
    "--no-demangle",
    "--no-inline",
    "--show-mmap-events",
    ...fields,
    ...common,
  ];
  await runPerf(script, profile.source, (output) =>
    parseText(output, profile, options, () => perfScriptWith(buildIds)),
  );
}

async function runPerf(
  args: string[],
  source: string,
  read: (output: Input) => Promise<void>,
): Promise<void> {
  // A link must not wait for downloads of debug information.
  const env = { ...process.env, DEBUGINFOD_URLS: "" };
  // Loaded late, since every link loads this file and few run perf.
  const { spawn } = require("node:child_process") as typeof import("node:child_process");
  const perf = spawn("perf", args, { env, stdio: ["ignore", "pipe", "pipe"] });
  let complaint = "";
  perf.stderr.on("data", (chunk: Buffer) => {
    complaint = (complaint + chunk).slice(0, LONGEST_COMPLAINT);
  });
  const ended = new Promise<Error | number | string | null>((resolve) => {
    perf.once("error", resolve);
    perf.once("close", (status, signal) => resolve(status ?? signal));
  });
  async function* output(): AsyncGenerator<Buffer, void> {
    yield* perf.stdout;
    const outcome = await ended;
    if (outcome !== 0) throw failure(source, outcome, complaint);
  }
  try {
    await read({
      path: `${source} (as perf prints it)`,
      isPlainFile: false,
      ...(await peek(output())),
    });
  } finally {
    perf.kill("SIGKILL");
    perf.stdout.destroy();
    await ended;
  }
}

function failure(source: string, outcome: unknown, complaint: string): TsreorderError {
  const instead = "use the text of `perf script` from the machine that recorded it";
  if (outcome instanceof Error) {
    return new TsreorderError(
      "UNSUPPORTED",
      `${source}: reading perf.data needs perf, which cannot be started; install it, or ${instead}`,
    );
  }
  const said = printable(complaint.trim().replace(/\s+/g, " ")) || `it ended with ${outcome}`;
  return new TsreorderError(
    "BAD_PROFILE",
    `${source}: perf cannot read it (${said}); see that the file is whole, or ${instead}`,
  );
}
