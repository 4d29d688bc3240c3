// A profile also has the C library, the kernel and other programs in it. They are not ours to move,
// and do not count as misses. But every excuse flatters the coverage, so each needs evidence.

import { basename } from "node:path";
import { ElfFile } from "../../object/elf/file";
import { UNKNOWN } from "../../profile/format";
import type { Profile } from "../../profile/profile";
import { groupBy } from "../../support/collections";
import { demangle, isSymbol } from "../program/names";
import type { Program } from "../program/program";
import { callsNothingOfOurs, isCLibrary, isCLibraryInternal } from "./c-library";
import type { MatchOutcome } from "./coverage";
import { demangledKeys } from "./spellings";

/** Code that the linker pieces together, and that no order can move. */
const LINKERS_CODE = /^(\(below main\)|_init|_fini)$|@plt$/i;
/** An address, or a placeholder such as `[unknown]`. */
const NAMELESS = /^(0x[0-9a-f]+|\[.*\])$/;
/** What nearly every program has, so that finding it says nothing of which program was profiled. */
const COMMONPLACE =
  /^(main|_start|frame_dummy|(de)?register_tm_clones|__do_global_dtors_aux|_dl_relocate_static_pie)$/;
/** The kernel and the like, a JIT's code, or a shared library. */
const NO_PROGRAM = /^\[(?!unknown)|^\/\/anon|perf-\d+\.map$|\.so(\.|$)|vmlinu|\.ko(\.|$)/;

export function isNameless(name: string): boolean {
  return NAMELESS.test(name);
}

export function isScaffolding(name: string): boolean {
  return LINKERS_CODE.test(name) || isNameless(name);
}

export function isCommonplace(name: string): boolean {
  return COMMONPLACE.test(name);
}

/** Whether a profile's name for a binary is the output's. Folded stacks put it in brackets. */
export function isNamedLike(binary: string, outputName: string): boolean {
  return basename(binary.replace(/^\[(.*)\]$/, "$1")) === basename(outputName);
}

/**
 * The binary that is named like the output, or else matches best; and any that mostly matches. If
 * nothing tells, every program in the profile may be ours.
 */
function ownBinaries(
  profile: Profile,
  outcomes: readonly MatchOutcome[],
  outputName: string,
  isLibrary: boolean,
): string[] {
  const tallies = new Map<string, { binary: string; found: number; missing: number }>();
  profile.functions.forEach(({ name, binary }, id) => {
    const tally = tallies.get(binary) ?? { binary, found: 0, missing: 0 };
    tallies.set(binary, tally);
    if (isCommonplace(name) || isScaffolding(name)) return;
    if (outcomes[id] === "missing") tally.missing++;
    else tally.found++;
  });
  for (const unlabelled of ["", UNKNOWN]) tallies.delete(unlabelled);
  const all = [...tallies.values()];
  const named = all.filter(({ binary }) => isNamedLike(binary, outputName));
  // A program that defines its own malloc has not thereby become the C library.
  const programs = all.filter(({ binary }) => !NO_PROGRAM.test(binary));
  const eligible = isLibrary || programs.length === 0 ? all : programs;
  const most = eligible.reduce((best, { found }) => Math.max(best, found), 0);
  const best = eligible.filter(
    ({ found, binary }) => found === most && (most > 0 || !binary.startsWith("[")),
  );
  const mostly = all.filter(({ found, missing }) => found > missing);
  return [...(named.length > 0 ? named : best), ...mostly].flatMap(({ binary }) => [
    binary,
    `[${basename(binary)}]`,
  ]);
}

/** What the program's shared libraries define, under each name that a profile may use. */
export class LibraryNames {
  private readonly all = new Set<string>();
  private readonly ofCLibrary = new Set<string>();

  constructor(
    program: Program,
    private readonly alsoDemangled: boolean,
  ) {
    for (const name of program.imports()) this.add(name);
    for (const source of program.libraries()) {
      const symbols = new ElfFile(source).dynamicSymbols();
      const isC = isCLibrary(source.name);
      for (let index = 1; symbols && index < symbols.count; index++) {
        if (symbols.isUndefined(index)) continue;
        this.add(symbols.name(index));
        if (isC) this.ofCLibrary.add(symbols.name(index));
      }
    }
  }

  has(name: string): boolean {
    return this.all.has(keyOf(name)) || this.isInternal(name);
  }

  /** Whether all that this function calls is a library's too. */
  isSelfContained(name: string): boolean {
    const key = keyOf(name);
    return (this.ofCLibrary.has(key) || this.isInternal(name)) && callsNothingOfOurs(key);
  }

  private isInternal(name: string): boolean {
    return this.ofCLibrary.size > 0 && isCLibraryInternal(name);
  }

  private add(name: string): void {
    this.all.add(name);
    if (this.alsoDemangled) this.all.add(demangledKeys(demangle(name))[2]);
  }
}

function keyOf(name: string): string {
  return isSymbol(name) ? name.replace(/@.*/, "") : demangledKeys(name)[2];
}

/**
 * Where the profile names no binary: the libraries' functions, and what only the C library can have
 * called. `printf;helper` excuses `helper`. `qsort;compare` and `start_thread;worker` excuse nothing.
 */
function unlabelledForeign(profile: Profile, unknown: number[], program: Program): Set<number> {
  const { functions, calls } = profile;
  const library = new LibraryNames(program, !unknown.every((id) => isSymbol(functions[id].name)));
  const ownCallers = new Map(unknown.map((id) => [id, 0]));
  const callsTo: number[] = [];
  for (let call = 0; call < calls.to.length; call++) {
    const callers = ownCallers.get(calls.to[call]);
    if (callers === undefined) continue;
    callsTo.push(call);
    ownCallers.set(calls.to[call], callers + 1);
  }
  const callsFrom = groupBy(callsTo, (call) => calls.from[call]);
  const sealed = new Set(unknown.filter((id) => library.isSelfContained(functions[id].name)));
  const called: number[] = [];
  for (const id of sealed) {
    for (const callee of (callsFrom.get(id) ?? []).map((call) => calls.to[call])) {
      const left = (ownCallers.get(callee) ?? 0) - 1;
      ownCallers.set(callee, left);
      if (left > 0) continue;
      called.push(callee);
      if (callsNothingOfOurs(functions[callee].name, true)) sealed.add(callee);
    }
  }
  return new Set([...unknown.filter((id) => library.has(functions[id].name)), ...called]);
}

export function foreignFunctions(
  profile: Profile,
  outcomes: readonly MatchOutcome[],
  program: Program,
  outputName: string,
): number[] {
  const { functions } = profile;
  const isLibrary = program.definitionsOf("main").length === 0;
  const own = new Set(["", UNKNOWN, ...ownBinaries(profile, outcomes, outputName, isLibrary)]);
  const ids = functions.map((_, id) => id);
  const isUnlabelled = (id: number): boolean => ["", UNKNOWN].includes(functions[id].binary);
  const unknown = ids.filter((id) => outcomes[id] === "missing" && isUnlabelled(id));
  const unlabelled = unknown.length > 0 ? unlabelledForeign(profile, unknown, program) : undefined;
  return ids.filter(
    (id) =>
      !own.has(functions[id].binary) ||
      (outcomes[id] !== "exact" && LINKERS_CODE.test(functions[id].name)) ||
      unlabelled?.has(id),
  );
}
