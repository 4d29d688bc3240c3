// A profile also has the C library, the kernel and other programs in it. They are not ours to move,
// and must not count as misses.

import { basename } from "node:path";
import { ElfFile } from "../elf/file";
import type { Profile } from "../profile/profile";
import { demangle, demangledKeys, isSymbol } from "../program/names";
import type { Program } from "../program/program";
import { groupBy } from "../support/collections";
import type { Outcome } from "./coverage";

/** An address, a placeholder such as `[unknown]`, or code that the linker pieces together. */
const SCAFFOLDING = /^(0x[0-9a-f]+|\[.*\]|\(below main\)|_init|_fini)$|@plt$/;
/** C reserves these for the implementation; mangled names are the program's own. */
const RESERVED = /^_(?![ZR])/;

export function isScaffolding(name: string): boolean {
  return SCAFFOLDING.test(name);
}

/** The binary that is named like the output, or else matches best; and any that mostly matches. */
function ownBinaries(profile: Profile, outcomes: readonly Outcome[], outputName: string): string[] {
  const tallies = new Map<string, { binary: string; found: number; missing: number }>();
  profile.functions.forEach(({ name, binary }, id) => {
    const tally = tallies.get(binary) ?? { binary, found: 0, missing: 0 };
    tallies.set(binary, tally);
    if (outcomes[id] !== "missing") tally.found++;
    else if (!isScaffolding(name)) tally.missing++;
  });
  tallies.delete("");
  const scores = [...tallies.values()].map(({ binary, found, missing }) => {
    const isOutput = basename(binary) === basename(outputName);
    return { binary, found, isOutput, isMostly: found > missing };
  });
  const most = scores.reduce((best, { found }) => Math.max(best, found), 0);
  const hasOutput = scores.some(({ isOutput }) => isOutput);
  return scores
    .filter(({ found, isOutput, isMostly }) => isMostly || (hasOutput ? isOutput : found === most))
    .map(({ binary }) => binary);
}

/** What the link's shared libraries define, under each name that a profile may use. */
export function libraryExports(program: Program, alsoDemangled: boolean): Set<string> {
  const names = new Set<string>();
  for (const source of program.libraries) {
    const symbols = new ElfFile(source).dynamicSymbols();
    for (let index = 1; symbols && index < symbols.count; index++) {
      if (symbols.isUndefined(index)) continue;
      const name = symbols.name(index);
      names.add(name);
      if (alsoDemangled) names.add(demangledKeys(demangle(name))[2]);
    }
  }
  return names;
}

/** Where the profile names no binary: the libraries' functions, and whatever only those call. */
function unlabelledForeign(profile: Profile, unknown: number[], program: Program): Set<number> {
  const { functions, calls } = profile;
  const exported = libraryExports(program, !unknown.every((id) => isSymbol(functions[id].name)));
  const foreign = new Set(
    unknown.filter((id) => {
      const { name } = functions[id];
      const key = isSymbol(name) ? name.replace(/@.*/, "") : demangledKeys(name)[2];
      return RESERVED.test(name) || exported.has(key);
    }),
  );
  const ownCallers = new Map(unknown.map((id) => [id, 0]));
  const isUnknown = new Uint8Array(functions.length);
  for (const id of unknown) isUnknown[id] = 1;
  const callsTo: number[] = [];
  for (let call = 0; call < calls.to.length; call++) {
    if (!isUnknown[calls.to[call]]) continue;
    callsTo.push(call);
    ownCallers.set(calls.to[call], (ownCallers.get(calls.to[call]) ?? 0) + 1);
  }
  const callsFrom = groupBy(callsTo, (call) => calls.from[call]);
  for (const id of foreign) {
    for (const call of callsFrom.get(id) ?? []) {
      const left = (ownCallers.get(calls.to[call]) ?? 0) - 1;
      ownCallers.set(calls.to[call], left);
      if (left === 0) foreign.add(calls.to[call]);
    }
  }
  return foreign;
}

export function foreignFunctions(
  profile: Profile,
  outcomes: readonly Outcome[],
  program: Program,
  outputName: string,
): number[] {
  const { functions } = profile;
  const own = new Set(["", ...ownBinaries(profile, outcomes, outputName)]);
  const ids = functions.map((_, id) => id);
  const unknown = ids.filter(
    (id) =>
      outcomes[id] === "missing" &&
      functions[id].binary === "" &&
      !isScaffolding(functions[id].name),
  );
  const unlabelled = unknown.length > 0 ? unlabelledForeign(profile, unknown, program) : undefined;
  return ids.filter(
    (id) =>
      !own.has(functions[id].binary) ||
      (outcomes[id] !== "exact" && isScaffolding(functions[id].name)) ||
      unlabelled?.has(id),
  );
}
