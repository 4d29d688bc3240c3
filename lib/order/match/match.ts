// Finds the code that each function of a profile means, in a program that may have been rebuilt.
// docs/matching.md gives the rules.

import { basename } from "node:path";
import { STB_LOCAL } from "../../object/elf/constants";
import type { Profile, ProfileFunction } from "../../profile/profile";
import { append } from "../../support/collections";
import { type Candidate, type Definition, nameOf } from "../program/code";
import { cloneKindOf, stemOf } from "../program/names";
import type { Program } from "../program/program";
import type { Match, MatchOutcome } from "./coverage";
import { DemangledIndex } from "./demangled";
import { foreignFunctions, isNameless } from "./foreign";

/** Functions that bear the very name and cannot be told apart all count as hot, if they are few. */
const MOST_NAMESAKES = 4;

function narrow(candidates: Candidate[], test: (definition: Definition) => boolean): Candidate[] {
  const kept = candidates.length > 1 ? candidates.filter((each) => each.some(test)) : candidates;
  return kept.length > 0 ? kept : candidates;
}

function byFileAndSize(candidates: Candidate[], { file, size }: ProfileFunction): Candidate[] {
  if (candidates.length < 2) return candidates;
  const inFile = narrow(
    candidates,
    (each) => file !== "" && basename(each.file) === basename(file),
  );
  const inFolder = narrow(inFile, (each) => each.file.includes("/") && file.endsWith(each.file));
  return narrow(inFolder, (each) => size > 0 && each.size === size);
}

function isMovable({ section }: Definition): boolean {
  return section.isMovable;
}

export class Matcher {
  /** By function. */
  private readonly nameIds: readonly number[];
  /** By the number of a name. */
  private readonly isProfiled: Uint8Array;

  /** The program may still be empty. */
  constructor(
    readonly profile: Profile,
    private readonly program: Program,
  ) {
    this.nameIds = profile.functions.map(({ name }) => program.names.ofText(name));
    this.isProfiled = new Uint8Array(program.names.count);
    for (let id = 0; id < this.nameIds.length; id++) this.isProfiled[this.nameIds[id]] = 1;
  }

  /** Whether the profile has this very name. */
  names({ nameId }: Definition): boolean {
    return nameId < this.isProfiled.length && this.isProfiled[nameId] === 1;
  }

  match(outputName: string): Match {
    const { profile, program } = this;
    let index: DemangledIndex | undefined;
    const demangled = (): DemangledIndex => {
      index ??= new DemangledIndex(
        profile.functions.map(({ name }) => name),
        () => program.allNames(),
      );
      return index;
    };
    const outcomes = profile.functions.map((): MatchOutcome => "exact");
    const found = profile.functions.map((fn, id) => {
      const exact = byFileAndSize(program.candidates(this.nameIds[id]), fn);
      for (let at = 0; at < exact.length; at++) exact[at][0].knownName = fn.name;
      if (exact.length > 0) return exact;
      const [outcome, candidates] = this.matchLoosely(fn, demangled);
      outcomes[id] = outcome;
      return candidates;
    });
    narrowByCalls(profile, found);
    const definitions = found.map((candidates, id) => {
      if (candidates.length > MOST_NAMESAKES) outcomes[id] = "ambiguous";
      const all = candidates.length === 1 ? candidates[0] : candidates.flat();
      const movable = all.every(isMovable) ? all : all.filter(isMovable);
      if (movable.length === 0 && all.length > 0) outcomes[id] = "unmovable";
      return outcomes[id] === "ambiguous" ? [] : movable;
    });
    for (const id of foreignFunctions(profile, outcomes, program, outputName)) {
      outcomes[id] = "foreign";
      definitions[id] = [];
    }
    outcomes.forEach((outcome, id) => {
      if (outcome === "missing" && isNameless(profile.functions[id].name)) outcomes[id] = "unnamed";
    });
    return { profile, outcomes, definitions };
  }

  private matchLoosely(
    fn: ProfileFunction,
    demangled: () => DemangledIndex,
  ): [MatchOutcome, Candidate[]] {
    const { program } = this;
    const clones = program.namesWithStem(stemOf(fn.name));
    const { symbols, exact } =
      clones.length > 0 ? { symbols: clones, exact: false } : demangled().find(fn.name);
    let candidates = byFileAndSize(
      symbols.flatMap((name) => program.candidates(name)),
      fn,
    );
    if (exact) return ["exact", candidates];
    candidates = narrow(candidates, (each) => !this.names(each));
    candidates = narrow(candidates, (each) => cloneKindOf(nameOf(each)) === cloneKindOf(fn.name));
    if (candidates.length === 0) return ["missing", []];
    const [first] = candidates[0];
    const areAliases = candidates.every(
      ([other]) => other.section === first.section && other.offset === first.offset,
    );
    return areAliases ? ["renamed", candidates.slice(0, 1)] : ["ambiguous", []];
  }
}

/** A static function is called from its own object, and calls the statics of that object. */
function narrowByCalls({ calls }: Profile, found: Candidate[][]): void {
  const callers = new Map<number, Candidate[]>();
  const callees = new Map<number, Candidate[]>();
  const choices = new Uint32Array(found.map((candidates) => candidates.length));
  calls.from.forEach((from, call) => {
    const to = calls.to[call];
    if (choices[to] > 1 && choices[from] === 1) append(callers, to, found[from][0]);
    if (choices[from] > 1 && choices[to] === 1) append(callees, from, found[to][0]);
  });
  for (const id of new Set([...callers.keys(), ...callees.keys()])) {
    // The variants of a constructor all stay.
    if (found[id].some(([{ nameId }]) => nameId !== found[id][0][0].nameId)) continue;
    const calledStatics = (callees.get(id) ?? []).filter(([{ binding }]) => binding === STB_LOCAL);
    const near = [...(callers.get(id) ?? []), ...calledStatics].flat();
    const objects = new Set(near.map(({ section }) => section.object));
    found[id] = narrow(found[id], ({ section }) => objects.has(section.object));
    const isLocal = ([{ section }]: Candidate): boolean => objects.has(section.object);
    if (callers.has(id) && !found[id].some(isLocal)) {
      found[id] = narrow(found[id], ({ binding }) => binding !== STB_LOCAL);
    }
  }
}
