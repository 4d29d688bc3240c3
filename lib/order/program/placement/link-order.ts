// The order in which a linker lays out the objects when nobody tells it another.

import type { CodeObject, Section } from "../code";
import type { Program } from "../program";

/** The objects in one order, and each one's place in it. */
interface Sequence {
  readonly objects: readonly CodeObject[];
  readonly places: ReadonlyMap<CodeObject, number>;
}

function sequence(objects: readonly CodeObject[], positions: readonly number[]): Sequence {
  const sorted = [...objects].sort((a, b) => positions[a.id] - positions[b.id] || a.id - b.id);
  return { objects: sorted, places: new Map(sorted.map((object, place) => [object, place])) };
}

/**
 * Linkers differ where a group of archives is searched again: GNU ld puts a member with the others of
 * its archive, and gold after whatever it took last. Both orders are kept, and either may hold.
 */
export class LinkOrder {
  private readonly sequences: readonly Sequence[];

  constructor(
    { objects }: Program,
    private readonly estimatesMembers = false,
  ) {
    const [byArchive, byArrival]: number[][] = [[], []];
    let lastMember = 0;
    for (const { id, position, archive } of objects) {
      byArchive[id] = Number.isFinite(position) ? position : (byArchive[id - 1] ?? 0);
      if (archive !== undefined) lastMember = Math.max(lastMember, byArchive[id]);
      byArrival[id] = archive === undefined ? byArchive[id] : lastMember;
    }
    this.sequences = [sequence(objects, byArchive), sequence(objects, byArrival)];
  }

  compare(a: Section, b: Section): number {
    const { places } = this.sequences[0];
    return (places.get(a.object) ?? 0) - (places.get(b.object) ?? 0) || a.index - b.index;
  }

  /** From `first` to `last`, both included; from the very start or to the very end without them. */
  between(first?: Section, last?: Section): { sections: Section[]; isCertain: boolean } {
    const [one, other] = this.sequences.map(({ objects, places }) => {
      const ends = [
        (first && places.get(first.object)) ?? 0,
        (last && places.get(last.object)) ?? objects.length,
      ];
      return objects.slice(Math.min(...ends), Math.max(...ends) + 1);
    });
    const archives =
      this.estimatesMembers && first?.object !== last?.object
        ? [first?.object.archive, last?.object.archive]
        : [];
    const doubtful = this.sequences[0].objects.filter(
      ({ archive }) => archive && archives.includes(archive),
    );
    const objects = [...new Set([...one, ...other, ...doubtful])];
    const sections = objects.flatMap((object) => {
      const from = object === first?.object ? object.sections.indexOf(first) : 0;
      const to = object === last?.object ? object.sections.indexOf(last) + 1 : undefined;
      return object.sections.slice(from, to);
    });
    const isCertain =
      doubtful.length === 0 &&
      one.length === other.length &&
      objects.length === one.length &&
      objects.every(({ position }) => Number.isFinite(position));
    return { sections, isCertain };
  }
}
