// Decides which functions of several profiles are the same function.
//
// Profiles of one program seldom agree on its name (app, app.new, /build/app, or none), nor on how
// they name a source file (util.c, src/util.c, or not at all). So two binaries are taken for one
// when they have the same file name or mostly the same functions, and two functions of one name in
// it are one unless their source files say otherwise. Names that differ, such as a symbol and its
// demangled form, stay apart here: matching brings both to the same code.

import { basename } from "node:path";
import type { ProfileFunction } from "../../profile/profile";
import { append } from "../../support/collections";

/** Two binaries are one program when more than this share of the smaller's names is in both. */
const SAME_PROGRAM_SHARE = 0.5;

interface Binary {
  name: string;
  /** The indexes of the functions of each name. */
  readonly byName: Map<string, number[]>;
}

interface Identity {
  readonly name: string;
  readonly binary: Binary;
  readonly file: string;
  size: number;
}

export class FunctionTable {
  private readonly binaries: Binary[] = [];
  private readonly identities: Identity[] = [];

  /** The table's index for each of one profile's functions, which are added if they are new. */
  add(functions: readonly ProfileFunction[]): Uint32Array {
    const byBinary = new Map<string, number[]>();
    functions.forEach(({ binary }, index) => {
      append(byBinary, binary, index);
    });
    const ids = new Uint32Array(functions.length);
    // What one profile tells apart stays apart.
    const free = new Set(this.binaries);
    for (const [name, indexes] of byBinary) {
      const own = indexes.map((index) => functions[index]);
      const binary = this.binaryFor(name, own, free);
      free.delete(binary);
      this.identify(own, binary).forEach((id, at) => {
        ids[indexes[at]] = id;
      });
    }
    return ids;
  }

  list(): Pick<ProfileFunction, "name" | "file" | "binary" | "size">[] {
    return this.identities.map((identity) => ({ ...identity, binary: identity.binary.name }));
  }

  private binaryFor(name: string, own: readonly ProfileFunction[], free: Set<Binary>): Binary {
    let best = [...free].find((binary) => basename(binary.name) === basename(name));
    let bestShare = SAME_PROGRAM_SHARE;
    for (const binary of best ? [] : free) {
      const shared = own.filter((fn) => binary.byName.has(fn.name)).length;
      const share = shared / Math.min(own.length, binary.byName.size);
      if (share > bestShare) [best, bestShare] = [binary, share];
    }
    if (!best) {
      best = { name, byName: new Map() };
      this.binaries.push(best);
    }
    best.name ||= name;
    return best;
  }

  private identify(own: readonly ProfileFunction[], binary: Binary): number[] {
    const namesakes = (fn: ProfileFunction): number[] => binary.byName.get(fn.name) ?? [];
    const exact = own.map((fn) => namesakes(fn).find((id) => this.identities[id].file === fn.file));
    const taken = new Set(exact);
    return own.map((fn, at) => {
      let id = exact[at];
      if (id === undefined) {
        const likely = namesakes(fn).filter((i) => !taken.has(i) && mayBe(fn, this.identities[i]));
        id = likely.length === 1 ? likely[0] : this.create(fn, binary);
        taken.add(id);
      }
      this.identities[id].size ||= fn.size;
      return id;
    });
  }

  private create({ name, file, size }: ProfileFunction, binary: Binary): number {
    const id = this.identities.length;
    this.identities.push({ name, file, size, binary });
    append(binary.byName, name, id);
    return id;
  }
}

/** Whether two functions of one name, whose source files are spelt differently, can be one. */
function mayBe(a: ProfileFunction, b: Identity): boolean {
  if (a.file && b.file) return basename(a.file) === basename(b.file);
  // A profile that knows sizes has read the symbol table, where no file means "not static".
  return !(a.size && b.size);
}
