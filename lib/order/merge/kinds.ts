// Profilers measure different things: time, entries, calls or working sets. A layout or a coverage
// figure that finds two kinds in a profile gives each half the say, so a recording merged with call
// counts would get half whatever their weights. Hence each input first gets an estimate of every kind
// that the others have and it lacks. Then every kind is the same weighted mix of all the inputs.
//
//   lacking        is estimated from
//   working sets   a simulated run through the calls; else the order of first execution; else time
//   calls          neighbours in a working set, which are mostly a caller and its callee
//   entries        the calls to a function
//   time           presence in working sets that were recorded; else entries

import { ProfileBuilder } from "../../profile/builder";
import type { Calls, Profile, Windows } from "../../profile/profile";
import { sum } from "../../support/collections";
import { incomingCalls } from "../layout/calls";
import type { LayoutGraph } from "../layout/graph";
import { simulateWindows } from "../layout/temporal/simulate";

export type Kind = "time" | "entries" | "calls" | "windows";

/** As many as a layout looks at. */
const SIMULATED_WINDOWS = 768;
const TIMED_WINDOWS = 64;
/** About what a recorded one holds. */
const WINDOW_FUNCTIONS = 400;
/** On average. Counts are rounded up to whole numbers, which must not outweigh a light input's weight. */
const CALLS_FOR_A_PAIR = 10_000;

export function kindsOf({ functions, calls, windows }: Profile): Kind[] {
  const has: Record<Kind, boolean> = {
    time: functions.some(({ time }) => time > 0),
    entries: functions.some(({ entries }) => entries > 0),
    calls: calls.count.length > 0,
    windows: windows.members.length > 0,
  };
  return (Object.keys(has) as Kind[]).filter((kind) => has[kind]);
}

/** The profile, with an estimate of each of the `wanted` kinds that it lacks. */
export function withEstimates(profile: Profile, wanted: ReadonlySet<Kind>): Profile {
  const own = new Set(kindsOf(profile));
  const lacks = (kind: Kind): boolean => wanted.has(kind) && !own.has(kind);
  const needsWindows = !own.has("windows") && (wanted.has("windows") || !own.has("calls"));
  const windows = needsWindows ? estimateWindows(profile) : profile.windows;
  const calls = own.has("calls") ? profile.calls : callsBetweenNeighbours(windows);
  const entered = incomingCalls(graphOf({ ...profile, calls }));
  const heat =
    own.has("windows") || !own.has("calls") ? presenceIn(windows, entered.length) : entered;
  return {
    ...profile,
    functions: profile.functions.map((each, id) => ({
      ...each,
      entries: lacks("entries") ? entered[id] : each.entries,
      time: lacks("time") ? heat[id] : each.time,
    })),
    calls: lacks("calls") ? calls : profile.calls,
    windows: lacks("windows") ? windows : profile.windows,
  };
}

function graphOf({ functions, calls, windows, startup }: Profile): LayoutGraph {
  return {
    sizes: new Uint32Array(functions.length).fill(1),
    counts: new Float64Array(functions.length),
    times: new Float64Array(functions.length),
    edges: calls,
    windows,
    startup,
  };
}

function estimateWindows(profile: Profile): Windows {
  const builder = new ProfileBuilder(profile.source);
  const windows =
    profile.calls.count.length > 0
      ? simulateWindows(graphOf(profile), SIMULATED_WINDOWS)
      : profile.startup.length > 0
        ? [profile.startup]
        : windowsByHeat(profile);
  for (const members of windows) builder.addWindow(members);
  return builder.build().windows;
}

/** Each window holds the hottest so many functions, and a function is in as many as its share earns. */
function windowsByHeat({ functions }: Profile): number[][] {
  const heat = functions.map(({ time, entries }) => time || entries);
  const ranked = [...heat.keys()].filter((id) => heat[id] > 0).sort((a, b) => heat[b] - heat[a]);
  const everywhere = Math.max(sum(heat) / WINDOW_FUNCTIONS, heat[ranked[0]] / ranked.length);
  return Array.from({ length: TIMED_WINDOWS }, (_, window) =>
    ranked.filter((id) => heat[id] > (everywhere * window) / TIMED_WINDOWS),
  );
}

function callsBetweenNeighbours({ starts, members, weights }: Windows): Calls {
  const builder = new ProfileBuilder("");
  weights.forEach((weight, window) => {
    for (let at = starts[window] + 1; at < starts[window + 1]; at++) {
      builder.addCall(members[at - 1], members[at], weight);
    }
  });
  const { calls } = builder.build();
  const scale = (CALLS_FOR_A_PAIR * calls.count.length) / sum(calls.count);
  return { ...calls, count: calls.count.map((count) => count * scale) };
}

function presenceIn({ starts, members, weights }: Windows, functions: number): Float64Array {
  const presence = new Float64Array(functions);
  weights.forEach((weight, window) => {
    for (let at = starts[window]; at < starts[window + 1]; at++) presence[members[at]] += weight;
  });
  return presence;
}
