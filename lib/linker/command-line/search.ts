// The folders in which a linker looks for a library, and what it finds there.

import { lstatSync } from "../../support/fs";
import { type Traits, traitsOf } from "../traits";
import { type Argument, valuesOf } from "./arguments";
import { type Defaults, defaultsOf, givenSysroot } from "./defaults";
import { isFile } from "./kinds";
import type { Linker } from "./linker";
import { fitOf, hidesNothing, type Machine, targetOf } from "./machines";

export interface Found {
  /** Spelt as the linker spells it, so that its messages and ours name the same path. */
  readonly path: string;
  /** Why the linker might take another file. */
  readonly doubt?: string;
}

/** Stands in the list for the linker's own folders, which are asked for only if a search gets there. */
const DEFAULTS = Symbol("the default folders");

function exists(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    return false;
  }
}

export class Search {
  /** Whether an option or a script says what format the output has. */
  setsFormat: boolean;

  private readonly list: (Found | typeof DEFAULTS)[] = [];
  private readonly traits: Traits;
  private readonly target: Machine | undefined;
  private knownDefaults: Defaults | undefined;

  constructor(
    private readonly args: readonly Argument[],
    private readonly linker: Linker,
  ) {
    this.traits = traitsOf(linker.name);
    this.target = targetOf(args);
    this.setsFormat = valuesOf(args, "oformat").length > 0;
  }

  get sysroot(): string {
    return givenSysroot(this.args, this.linker.name) ?? "";
  }

  /** Those that the command line and its scripts have named so far. */
  get namedFolders(): string[] {
    return this.list.flatMap((each) => (each === DEFAULTS ? [] : each.path));
  }

  /** `doubt` says why the linker might not search it, or not in this turn. */
  addFolder(folder: string, doubt?: string): void {
    const isHere = folder === "" && this.traits.takesEmptyFolderForHere;
    const found = this.inSysroot(isHere ? "." : folder);
    this.list.push({ path: found.path, doubt: doubt ?? found.doubt });
  }

  addDefaults(): void {
    this.list.push(DEFAULTS);
  }

  /** Replaces a leading `=`, which gold does not know, or GNU ld's `$SYSROOT`. */
  inSysroot(path: string): Found {
    const { sysrootPrefix, hasDefaultFolders } = this.traits;
    const [prefix] = sysrootPrefix?.exec(path) ?? [];
    if (!prefix) return { path };
    const rest = path.slice(prefix.length);
    if (!hasDefaultFolders) return { path: this.joined(this.sysroot, rest) };
    const given = givenSysroot(this.args, this.linker.name);
    if (given !== undefined) return { path: given + rest };
    const { sysroot, isGuess } = this.defaults;
    return {
      path: sysroot + rest,
      doubt: isGuess ? "the linker's sysroot is not known" : undefined,
    };
  }

  /** `name` is what follows `-l`. */
  findLibrary(name: string, isStatic: boolean): Found | undefined {
    if (name.startsWith(":")) return this.find([name.slice(1)]);
    return this.find(isStatic ? [`lib${name}.a`] : [`lib${name}.so`, `lib${name}.a`]);
  }

  /** The first file with one of these names that the linker would not pass over. */
  find(names: readonly string[]): Found | undefined {
    const leavesFolder = this.traits.leavesFolderAtForeignLibrary;
    const foreign: string[] = [];
    let doubt: string | undefined;
    for (const folder of this.folders()) {
      doubt ??= folder.doubt;
      for (const path of names.map((name) => this.joined(folder.path, name)).filter(exists)) {
        const fit = isFile(path) ? this.fitOf(path) : "unsure";
        if (fit === "fits") {
          const hiding = leavesFolder
            ? foreign.find((each) => !hidesNothing(each, path))
            : undefined;
          return { path, doubt: doubt ?? (hiding && mayStopAt(hiding)) };
        }
        if (fit === "unsure") doubt ??= mayStopAt(path);
        foreign.push(path);
        if (leavesFolder) break;
      }
    }
    return undefined;
  }

  private fitOf(path: string): ReturnType<typeof fitOf> {
    const { target, traits, setsFormat } = this;
    return target && traits.skipsForeignLibraries ? fitOf(path, target, setsFormat) : "fits";
  }

  private *folders(): Generator<Found> {
    for (const each of this.list) {
      if (each !== DEFAULTS) {
        yield each;
        continue;
      }
      const { folders, isGuess } = this.defaults;
      const doubt = isGuess ? "the linker's own folders are not known" : undefined;
      yield* folders.map((path) => ({ path, doubt }));
    }
  }

  private get defaults(): Defaults {
    this.knownDefaults ??= defaultsOf(this.args, this.linker);
    return this.knownDefaults;
  }

  private joined(folder: string, name: string): string {
    if (!this.traits.avoidsDoubleSlash) return `${folder}/${name}`;
    if (folder.endsWith("/")) return folder + name.replace(/^\/+/, "");
    return folder === "" || name.startsWith("/") ? folder + name : `${folder}/${name}`;
  }
}

function mayStopAt(path: string): string {
  return `the linker's search may end at ${path}`;
}
