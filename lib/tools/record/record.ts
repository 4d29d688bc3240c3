// Records a command: reads the binaries' symbols, has the tracer run it, and names what it saw.

import { basename } from "node:path";
import { isColdPart } from "../../order/program/names";
import { ProfileBuilder } from "../../profile/builder";
import type { Profile } from "../../profile/profile";
import { groupBy } from "../../support/collections";
import { TsreorderError } from "../../support/errors";
import { countBlocks } from "./block-counts";
import { type FunctionBlocks, findFunctionBlocks } from "./blocks";
import type { EntryPoint } from "./entries";
import type { Trace, Trouble } from "./reply";
import type { Target } from "./target";
import { trace, whyNoTracer } from "./tracer";

export { whyRecordingFails } from "./tracer";

/** The tracer packs an offset into three bytes. */
const LARGEST_FUNCTION = 2 ** 24;

export interface Recording {
  readonly profile: Profile;
  /** How the command ended, as waitpid says. */
  readonly waitStatus: number;
  readonly troubles: readonly Trouble[];
}

export interface RecordOptions {
  /** Whether to record what happens inside functions too. */
  readonly blocks: boolean;
  /** Those that the command is to get, besides the standard streams. */
  readonly descriptors: readonly number[];
}

interface WatchedFunction {
  readonly entry: EntryPoint;
  readonly target: Target;
  blocks?: FunctionBlocks;
}

/** This process stands in for the command's signals. */
export async function record(
  command: readonly string[],
  targets: readonly Target[],
  { blocks, descriptors }: RecordOptions,
): Promise<Recording> {
  const missing = whyNoTracer();
  if (missing) throw new TsreorderError("UNSUPPORTED", missing);
  const sites = targets.flatMap((target) =>
    target.functions.map((entry): WatchedFunction => ({ entry, target })),
  );
  const blocksOf = (id: number): FunctionBlocks | undefined => {
    const site = sites[id];
    const { name, address, size } = site.entry;
    // A cold part is entered in its middle too, so its first breakpoint would come too late.
    if (!isColdPart(name) && size < LARGEST_FUNCTION)
      site.blocks = findFunctionBlocks(site.target.image, address, size);
    return site.blocks;
  };
  const result = await trace(targets, command, descriptors, blocks ? blocksOf : undefined);
  return {
    profile: toProfile(targets[0].path, sites, result),
    waitStatus: result.status,
    troubles: result.troubles,
  };
}

function toProfile(source: string, sites: readonly WatchedFunction[], result: Trace): Profile {
  const builder = new ProfileBuilder(source);
  const ids = new Uint32Array(sites.length);
  const [runs, jumps] = [result.runs, result.jumps].map((list) => groupBy(list, ({ id }) => id));
  for (const [at, index] of result.startup.entries()) {
    const { entry, target, blocks } = sites[index];
    // The folder is left out: profiles are committed, and used on other machines.
    const id = builder.functionId(entry.name, entry.file, basename(target.path));
    ids[index] = id;
    builder.setSize(id, entry.size);
    builder.addStartup(id);
    if (!blocks) continue;
    builder.blocks.set(
      id,
      countBlocks(blocks, result.blocksRun[at], runs.get(index) ?? [], jumps.get(index) ?? []),
    );
  }
  for (const { members, microseconds } of result.windows) {
    // Statics that share both a name and a file name come out as one function.
    builder.addWindow([...new Set(members.map((index) => ids[index]))], Math.ceil(microseconds));
  }
  return builder.build();
}
