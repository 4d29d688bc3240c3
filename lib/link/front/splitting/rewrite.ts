// One input of the link while it is being split. Each of its objects is a job. When the last of them
// is done, its stand-in is written, and only the outcomes stay in memory.

import { basename, join } from "node:path";
import type { Input } from "../../../linker/command-line/inputs";
import type { BlockLayoutName } from "../../../order/layout/blocks/algorithms";
import type { Section } from "../../../order/program/code";
import type { SplitObject, SplitOutcome, WantedFunction } from "../../../split/object";
import { groupBy } from "../../../support/collections";
import type { FrontFile } from "../files";
import type { Session } from "../session";
import type { Choice } from "./choose";
import type { Job } from "./job";
import { functionsOf, type Pool } from "./pool";
import type { Replaceable } from "./replaceable";
import { type StandIn, writeStandIn } from "./stand-in";

/** One of our own. */
export interface Failure {
  readonly file: string;
  readonly isLimit: boolean;
  readonly finding: string;
}

type Wanted = readonly [FrontFile, ReadonlyMap<Section, WantedFunction>];

/** An object of the input. */
interface Part {
  readonly job: Job;
  /** Those that hold the job's functions, in the same order. */
  readonly sections: readonly Section[];
}

/** Where a member starts in its archive; 0 for an object. */
function keyOf({ entry }: FrontFile): number {
  return entry?.offset ?? 0;
}

function partFor([file, wanted]: Wanted, layout: BlockLayoutName): Part {
  const { path, offset, member, source } = file;
  const name = member === undefined ? path : `${basename(path)}(${member})`;
  return {
    job: { name, path, offset, size: source.size, functions: [...wanted.values()], layout },
    sections: [...wanted.keys()],
  };
}

export class Rewrite {
  /** Undefined if the input is to be linked as it is. */
  standIn: StandIn | undefined;
  readonly outcomes = new Map<Section, SplitOutcome>();
  readonly failures: Failure[] = [];
  /** The sizes of the functions that were split, and of their copies. */
  originalBytes = 0;
  copyBytes = 0;

  /** These two are by `keyOf`. */
  private readonly parts: ReadonlyMap<number, Part>;
  private readonly rewritten = new Set<number>();
  private readonly results = new Map<Job, SplitObject>();

  /** `folder` is a new one, for what it writes. */
  constructor(
    readonly input: Pick<Input, "path" | "kind">,
    private readonly folder: string,
    wanted: readonly Wanted[],
    layout: BlockLayoutName,
  ) {
    const inTurn = [...wanted].sort(([a], [b]) => keyOf(a) - keyOf(b));
    this.parts = new Map(inTurn.map((each) => [keyOf(each[0]), partFor(each, layout)]));
  }

  get jobs(): Job[] {
    return [...this.parts.values()].map(({ job }) => job);
  }

  /** Whether the stand-in has other bytes for this file of the input. */
  changes(file: FrontFile): boolean {
    return this.rewritten.has(keyOf(file));
  }

  take(job: Job, result: SplitObject): void {
    this.results.set(job, result);
    if (this.results.size === this.parts.size) this.finish();
  }

  private finish(): void {
    const verified = new Map<number, Buffer>();
    for (const [key, part] of this.parts) {
      const result = this.results.get(part.job) as SplitObject;
      this.count(part, result);
      if (!result.bytes) continue;
      verified.set(key, result.bytes);
      this.rewritten.add(key);
    }
    this.results.clear();
    if (verified.size === 0) return;
    const written = writeStandIn(this.input, this.folder, verified);
    if ("finding" in written) this.giveUp(written.finding);
    else this.standIn = written;
  }

  private count({ job, sections }: Part, result: SplitObject): void {
    this.originalBytes += result.originalBytes;
    this.copyBytes += result.copyBytes;
    for (const [at, outcome] of result.outcomes.entries()) {
      const { kind, finding } = outcome;
      this.outcomes.set(sections[at], outcome);
      if (finding) this.failures.push({ file: job.name, isLimit: kind === "limit", finding });
    }
  }

  private giveUp(finding: string): void {
    for (const [section, { kind }] of this.outcomes) {
      if (kind === "split") this.outcomes.set(section, { kind: "unverified", finding });
    }
    this.originalBytes = 0;
    this.copyBytes = 0;
    this.failures.push({ file: this.input.path, isLimit: false, finding });
  }
}

/** One for each input that has a function to split. */
export function rewritesFor(
  { driver, options }: Session,
  replaceable: Replaceable,
  wanted: Choice["wanted"],
): Rewrite[] {
  const byInput = groupBy([...wanted], ([file]) => replaceable.pathOf(file.input));
  return [...byInput].map(([path, files], number) => {
    const { kind } = files[0][0].input;
    const folder = join(driver.folder, String(number));
    return new Rewrite({ path, kind }, folder, files, options.blockLayout);
  });
}

/**
 * The jobs of one input go together, so that few inputs are in memory at a time. The largest go first,
 * so that none is left to be waited for.
 */
export function carryOut(rewrites: readonly Rewrite[], pool: Pool): Promise<void> {
  const owners = new Map(rewrites.flatMap((each) => each.jobs.map((job) => [job, each])));
  const jobs = rewrites
    .map((each) => each.jobs.sort((a, b) => b.functions.length - a.functions.length))
    .sort((a, b) => functionsOf(b) - functionsOf(a))
    .flat();
  return pool.run(jobs, (job, result) => owners.get(job)?.take(job, result));
}
