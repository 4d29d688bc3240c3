// The call graphs in a link's objects, as one profile that is already matched to its code.

import { ProfileBuilder } from "../../profile/builder";
import { type CodeObject, type Definition, nameOf, type Reference } from "../program/code";
import type { Program } from "../program/program";
import type { Match, MatchOutcome } from "./coverage";

export const OBJECTS_SOURCE = "the objects' call graphs";

export interface ObjectMatch extends Match {
  /** For each function. */
  readonly hottestBlocks: readonly number[];
}

/** Records of one function in several objects add up. Undefined if there is no record at all. */
export function matchObjectProfile(
  program: Program,
  objects: readonly CodeObject[],
): ObjectMatch | undefined {
  const builder = new ProfileBuilder(OBJECTS_SOURCE);
  const ids = new Map<Reference, number>();
  const definitions: Definition[][] = [];
  const outcomes: MatchOutcome[] = [];
  const hottestBlocks: number[] = [];
  const idOf = (reference: Reference): number => {
    let id = ids.get(reference);
    if (id !== undefined) return id;
    const found = program.resolve(reference) ?? [];
    const name = typeof reference === "string" ? reference : nameOf(reference);
    // The third part of the key keeps apart statics that have the same name and the same file.
    const place = found[0] ? `${found[0].section.object.rank}:${found[0].section.index}` : "";
    id = builder.functionId(name, found[0]?.file, place);
    ids.set(reference, id);
    definitions[id] = found.filter(({ section }) => section.isMovable);
    outcomes[id] =
      definitions[id].length > 0 ? "exact" : found.length > 0 ? "unmovable" : "foreign";
    hottestBlocks[id] ??= 0;
    return id;
  };
  for (const object of objects) {
    for (const { caller, entries, hottestBlock, calls } of object.records) {
      const id = idOf(caller);
      builder.addEntries(id, entries);
      hottestBlocks[id] += hottestBlock;
      for (const { callee, count } of calls)
        if (count > 0) builder.addCall(id, idOf(callee), count);
    }
  }
  if (ids.size === 0) return undefined;
  return { profile: builder.build(), outcomes, definitions, hottestBlocks };
}
