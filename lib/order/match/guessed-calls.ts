// A flat sampled profile has no calls, and misses most of the short functions that ran. Sorted by
// time alone, what it does have is torn from its callees, and the program gets slower. So calls are
// guessed from the code: from each sampled function to the sampled and the short ones that it names.

import { ProfileBuilder } from "../../profile/builder";
import type { Profile } from "../../profile/profile";
import { type Candidate, nameOf, type Section } from "../program/code";
import type { Program } from "../program/program";
import type { Match } from "./coverage";

/** A longer function that no sample hit probably did not run, and would dilute the hot code. */
const LONGEST_UNSAMPLED = 256;
/** Calls for each sample. Only keeps the guesses whole numbers; their ratios are what matters. */
const CALLS_A_SAMPLE = 100;
/** How often a function that no sample hit is called, for each sample in its caller. */
const UNSAMPLED = 0.5;

export function isFlat({ functions, calls }: Profile): boolean {
  return (
    calls.count.length === 0 &&
    functions.some(({ time }) => time > 0) &&
    functions.every(({ entries }) => entries === 0)
  );
}

/** The sampled sections must have their `referents`. */
export function guessCalls(program: Program, { profile, definitions }: Match): Match {
  const sampled = definitions
    .map((found, id) => ({ found, time: profile.functions[id].time }))
    .filter(({ found, time }) => found.length > 0 && time > 0);
  const oneSample = sampled.reduce((least, { time }) => Math.min(least, time), Infinity);
  const builder = new ProfileBuilder(profile.source);
  const ids = new Map<Section, number>();
  const guessed: Candidate[] = [];
  const samples: number[] = [];
  const idOf = (found: Candidate): number => {
    let id = ids.get(found[0].section);
    if (id !== undefined) return id;
    id = builder.newFunction(nameOf(found[0]), "", "");
    ids.set(found[0].section, id);
    guessed[id] = found;
    samples[id] = 0;
    return id;
  };
  for (const { found, time } of sampled) samples[idOf(found)] += time / oneSample;

  for (let caller = 0, count = guessed.length; caller < count; caller++) {
    const callees = [...new Set(guessed[caller][0].section.referents)]
      .map((referent) => program.resolve(referent))
      .filter(
        (found): found is Candidate => found?.every(({ section }) => section.isMovable) === true,
      );
    // The more a function could call, the less likely is each.
    const share = CALLS_A_SAMPLE / Math.sqrt(callees.length);
    for (const found of callees) {
      const { section } = found[0];
      if (!ids.has(section) && (section.size > LONGEST_UNSAMPLED || section.prefix !== ""))
        continue;
      const callee = idOf(found);
      const calls =
        samples[callee] > 0
          ? Math.min(samples[caller], samples[callee])
          : samples[caller] * UNSAMPLED;
      builder.addCall(caller, callee, Math.ceil(calls * share));
    }
  }
  return { profile: builder.build(), definitions: guessed, outcomes: guessed.map(() => "exact") };
}
