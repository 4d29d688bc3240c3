import type { Definition } from "../program/code";
import type { Placement } from "../program/placement/placement";
import type { Match, Unplaced } from "./coverage";

/** The match without the code that must stay where it is, and with the reason for each function. */
export function movablePart<M extends Match>(match: M, placement: Placement): M {
  const mayMove = ({ section }: Definition): boolean => !placement.holdOf(section);
  const unplaced = new Map<number, Unplaced>();
  const definitions = match.definitions.map((found, id) => {
    if (found.every(mayMove)) return found;
    const movable = found.filter(mayMove);
    const hold = movable.length === 0 ? placement.holdOf(found[0].section) : undefined;
    if (hold) {
      const explanation = `it stays in place, because ${hold.cause}`;
      unplaced.set(id, { reason: "pinned", explanation, fix: hold.fix });
    }
    return movable;
  });
  return { ...match, definitions, unplaced };
}
