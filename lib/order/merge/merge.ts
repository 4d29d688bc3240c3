// Combines profiles so that each workload counts for its weight, however long it ran.
//
// Times, entries, calls and windows are each turned into shares of their own profile's total, and
// the shares are averaged. Counts are then scaled to add up to what was counted in all, so that
// cut-offs given as counts keep their meaning. merge-kinds.ts fills in a figure that only some have.
//
// Memory grows with the number of different functions and calls, not with the number of profiles.
// Windows would, so past a limit they are thinned by priority sampling (Duffield, Lund and Thorup,
// JACM 2007), which keeps the expected weight of any set of windows.

import { ProfileBuilder } from "../../profile/builder";
import type { Blocks, Profile, Windows } from "../../profile/profile";
import { append, sum } from "../../support/collections";
import { TsreorderError } from "../../support/errors";
import { BlocksMerger } from "./blocks";
import { FunctionTable } from "./functions";
import { kindsOf, withEstimates } from "./kinds";

/** The most window members that a merged profile holds: a few long recordings' worth. */
export const MAX_WINDOW_MEMBERS = 4_000_000;
/** What a window costs apart from its members, in members, so that tiny ones are bounded too. */
const WINDOW_OVERHEAD = 32;
/** Its multiples, modulo 1, are spread more evenly than random numbers, and are always the same. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** One kind of figure, across the profiles that have it. */
class Measure {
  private total = 0;
  private weight = 0;

  /** Returns the factor that turns this profile's figures into weighted shares. */
  add(figures: ArrayLike<number>, weight: number): number {
    const total = sum(figures);
    if (!Number.isFinite(weight / total)) return 0;
    this.total += total;
    this.weight += weight;
    return weight / total;
  }

  amount(shares: number): number {
    return shares && (shares / this.weight) * this.total;
  }

  /** A whole number, and never 0 for something that happened. */
  count(shares: number): number {
    return shares && Math.max(1, Math.round(this.amount(shares)));
  }
}

interface Window {
  readonly members: Uint32Array;
  readonly share: number;
  readonly priority: number;
}

class WindowSample {
  private windows: Window[] = [];
  private seen = 0;
  private cost = 0;
  /** The highest priority that has been dropped. */
  private threshold = 0;

  add(members: Uint32Array, share: number): void {
    const priority = share / ((++this.seen * GOLDEN_RATIO) % 1);
    if (priority <= this.threshold) return;
    this.windows.push({ members, share, priority });
    this.cost += members.length + WINDOW_OVERHEAD;
    if (this.cost > 2 * MAX_WINDOW_MEMBERS) this.thin();
  }

  build(measure: Measure): Windows {
    this.thin();
    const starts = new Uint32Array(this.windows.length + 1);
    const members = new Uint32Array(sum(this.windows.map((window) => window.members.length)));
    this.windows.forEach((window, index) => {
      members.set(window.members, starts[index]);
      starts[index + 1] = starts[index] + window.members.length;
    });
    const weights = Float64Array.from(this.windows, ({ share }) =>
      measure.amount(Math.max(share, this.threshold)),
    );
    return { starts, members, weights };
  }

  private thin(): void {
    const dropped = new Set<Window>();
    for (const window of [...this.windows].sort((a, b) => a.priority - b.priority)) {
      if (this.cost <= MAX_WINDOW_MEMBERS) break;
      this.cost -= window.members.length + WINDOW_OVERHEAD;
      this.threshold = window.priority;
      dropped.add(window);
    }
    this.windows = this.windows.filter((window) => !dropped.has(window));
  }
}

/**
 * Functions that the same workloads run form a group, which stays in one piece: interleaving two
 * workloads' own functions would spread each over twice the pages. Functions are ordered by how
 * early they run, on weighted average, and groups by their earliest function.
 */
class StartupOrder {
  private readonly functions = new Map<number, { group: number; earliness: number }>();
  private groupCount = 1;

  add(order: Uint32Array, weight: number): void {
    const splitInto = new Map<number, number>();
    [...new Set(order)].forEach((id, rank) => {
      const { group, earliness } = this.functions.get(id) ?? { group: 0, earliness: 0 };
      const next = splitInto.get(group) ?? this.groupCount++;
      splitInto.set(group, next);
      this.functions.set(id, {
        group: next,
        earliness: earliness + weight * (1 - rank / order.length),
      });
    });
  }

  build(): Uint32Array {
    const groups = new Map<number, number[]>();
    const earliestFirst = [...this.functions].sort(([, a], [, b]) => b.earliness - a.earliness);
    for (const [id, { group }] of earliestFirst) append(groups, group, id);
    return Uint32Array.from([...groups.values()].flat());
  }
}

/** The weighted mean of some profiles. */
class Mixture {
  weight = 0;
  private readonly table = new FunctionTable();
  private readonly timeShares: number[] = [];
  private readonly entryShares: number[] = [];
  private readonly callShares = new ProfileBuilder("");
  private readonly windows = new WindowSample();
  private readonly startup = new StartupOrder();
  private readonly blocks = new BlocksMerger();
  private readonly measures = {
    time: new Measure(),
    entries: new Measure(),
    calls: new Measure(),
    windows: new Measure(),
    blocks: new Measure(),
  };

  add(profile: Profile, weight: number): void {
    this.weight += weight;
    const ids = this.table.add(profile.functions);
    this.addFunctions(profile, ids, weight);
    this.addCalls(profile, ids, weight);
    this.addWindows(profile, ids, weight);
    this.addBlocks(profile, ids, weight);
    this.startup.add(
      profile.startup.map((index) => ids[index]),
      weight,
    );
  }

  finish(source: string): Profile {
    const { calls } = this.callShares.build();
    const blocks = this.blocks.build((shares) => this.measures.blocks.count(shares));
    return {
      source,
      functions: this.table.list().map((identity, id) => ({
        ...identity,
        entries: this.measures.entries.count(this.entryShares[id]),
        time: this.measures.time.amount(this.timeShares[id]),
      })),
      calls: { ...calls, count: calls.count.map((shares) => this.measures.calls.count(shares)) },
      windows: this.windows.build(this.measures.windows),
      startup: this.startup.build(),
      ...(blocks.size > 0 && { blocks }),
    };
  }

  private addFunctions({ functions }: Profile, ids: Uint32Array, weight: number): void {
    const addShares = (kind: "time" | "entries", shares: number[]): void => {
      const figures = functions.map((fn) => fn[kind]);
      const factor = this.measures[kind].add(figures, weight);
      ids.forEach((id, index) => {
        shares[id] = (shares[id] ?? 0) + figures[index] * factor;
      });
    };
    addShares("time", this.timeShares);
    addShares("entries", this.entryShares);
  }

  private addCalls({ calls }: Profile, ids: Uint32Array, weight: number): void {
    const factor = this.measures.calls.add(calls.count, weight);
    calls.count.forEach((count, at) => {
      this.callShares.addCall(
        ids[calls.from[at]],
        ids[calls.to[at]],
        count * factor,
        calls.offset[at],
      );
    });
  }

  private addBlocks({ blocks = new Map() }: Profile, ids: Uint32Array, weight: number): void {
    const counts = [...blocks.values()].map(({ spans }: Blocks) =>
      sum(spans.map(({ count }) => count)),
    );
    const factor = this.measures.blocks.add(counts, weight);
    for (const [index, each] of blocks) this.blocks.add(ids[index], each, factor, weight);
  }

  private addWindows({ windows }: Profile, ids: Uint32Array, weight: number): void {
    const factor = this.measures.windows.add(windows.weights, weight);
    const allDifferent = new Set(ids).size === ids.length;
    windows.weights.forEach((own, at) => {
      const members = windows.members.slice(windows.starts[at], windows.starts[at + 1]);
      for (let i = 0; i < members.length; i++) members[i] = ids[members[i]];
      this.windows.add(allDifferent ? members : Uint32Array.from(new Set(members)), own * factor);
    });
  }
}

export class ProfileMerger {
  /** By the kinds of figure that their profiles have. Estimates are made once for each, at the end. */
  private readonly mixtures = new Map<string, Mixture>();
  private readonly warnings: string[] = [];
  private readonly symbolFiles = new Set<string>();

  /** Only the ratios between weights matter. The profile is not kept. */
  add(profile: Profile, weight = 1): void {
    if (!(weight > 0 && Number.isFinite(weight))) {
      throw new TsreorderError(
        "USAGE",
        `${profile.source} has the weight ${weight}; give a number above 0`,
      );
    }
    const kinds = kindsOf(profile).join();
    const mixture = this.mixtures.get(kinds) ?? new Mixture();
    this.mixtures.set(kinds, mixture);
    mixture.add(profile, weight);
    this.warnings.push(...(profile.warnings ?? []));
    for (const path of profile.symbolFiles ?? []) this.symbolFiles.add(path);
  }

  finish(source: string): Profile {
    const { warnings, symbolFiles } = this;
    return {
      ...this.mix(source),
      ...(warnings.length > 0 && { warnings }),
      ...(symbolFiles.size > 0 && { symbolFiles: [...symbolFiles] }),
    };
  }

  private mix(source: string): Profile {
    const mixtures = [...this.mixtures.values()];
    const parts = mixtures.map((mixture) => mixture.finish(source));
    if (parts.length === 1) return parts[0];
    const kinds = new Set(parts.flatMap(kindsOf));
    const all = new Mixture();
    for (const [at, part] of parts.entries())
      all.add(withEstimates(part, kinds), mixtures[at].weight);
    return all.finish(source);
  }
}
