// What a linker's command line says that bears on ordering.

import { basename, resolve } from "node:path";
import { thinMembers } from "../../object/elf/archive";
import { TsreorderError } from "../../support/errors";
import type { Script } from "../script/script";
import { type Argument, parseArguments, valuesOf } from "./arguments";
import { type Input, Inputs } from "./inputs";
import { ANY_LINKER, type Linker } from "./linker";

export interface OwnScript {
  readonly script: Script;
  readonly isAfterInputs: boolean;
}

function isOurs(plugin: string): boolean {
  return basename(plugin).startsWith("tsreorder");
}

export class LinkFlags {
  readonly args: readonly Argument[];
  /** Whether the linker folds identical code. */
  readonly folds: boolean;

  private knownInputs: Inputs | undefined;
  private positions: Map<string, number> | undefined;

  /** `words` has its response files expanded. */
  constructor(
    words: readonly string[],
    private readonly linker: Linker = ANY_LINKER,
  ) {
    this.args = parseArguments(words, linker.name);
    this.folds = (this.last("icf") ?? "none") !== "none";
  }

  has(...names: string[]): boolean {
    return this.args.some(({ name }) => names.includes(name));
  }

  valuesOf(name: string): string[] {
    return valuesOf(this.args, name);
  }

  last(name: string): string | undefined {
    return this.args.findLast((arg) => arg.name === name)?.value;
  }

  /** Compilers' drivers name their LTO plugin, also when nothing was compiled for it. */
  get hasOtherPlugin(): boolean {
    return new Set(this.valuesOf("plugin")).size > 1;
  }

  /** The plugins that are shown a file after ours has seen it. */
  get laterPlugins(): string[] {
    const plugins = this.valuesOf("plugin");
    return plugins.slice(plugins.findIndex(isOurs) + 1).filter((plugin) => !isOurs(plugin));
  }

  get keepsPrefixesApart(): boolean {
    const word = this.valuesOf("z").findLast((each) => each.endsWith("keep-text-section-prefix"));
    return word?.startsWith("keep") ?? false;
  }

  get fatalWarnings(): boolean {
    const last = this.args.findLast(({ name }) => name.endsWith("fatal-warnings"));
    return last?.name === "fatal-warnings";
  }

  /** Whether .text has an address that others may rely on, or the output has no header. */
  get fixesText(): boolean {
    return (
      this.has("Ttext") ||
      this.valuesOf("section-start").some((value) => value.startsWith(".text=")) ||
      /^(binary|srec|ihex)$/.test(this.last("oformat") ?? "")
    );
  }

  /** Whether a script or an option may pull from archives what no object asks for. */
  get mayWantAnySymbol(): boolean {
    return this.has("script", "default-script", "undefined-glob", "mri-script");
  }

  /** The files that are named, as far as they can be found. */
  inputs(): readonly Input[] {
    return this.found.files;
  }

  /** Why it is not certain that the linker takes this very file, one of `inputs`. */
  doubtAbout(input: Input): string | undefined {
    return this.found.doubt ?? input.doubt;
  }

  /** Whether an option might have the linker read another file in place of this one. */
  remaps(path: string): boolean {
    return this.found.remapping.of(path) !== undefined;
  }

  /** What lld links for a name in an object's `.deplibs`. */
  dependentLibrary(name: string): Input[] {
    return this.found.dependentLibrary(name);
  }

  /** Those that say more than which files to link. Throws if one cannot be read. */
  scripts(): OwnScript[] {
    const lastInput = this.args.findLastIndex(({ name }) => name === "" || name === "library");
    return this.found.scripts.flatMap(({ script, position, isImplicit }) => {
      if (script instanceof TsreorderError) throw script;
      if (!script.hasSections && script.statements.length === 0 && !script.entry) return [];
      return {
        // Among the inputs, a script adds to the linker's own.
        script: isImplicit && script.hasSections ? { ...script, inserts: true } : script,
        isAfterInputs: position > lastInput,
      };
    });
  }

  /** Orders the files as the link does. Infinity for one that a plugin brought in. */
  positionOf(path: string): number {
    this.positions ??= new Map(
      this.inputs()
        .flatMap((input, at) => membersOf(input).map((each) => [resolve(each), at] as const))
        .reverse(),
    );
    return this.positions.get(resolve(path)) ?? Number.POSITIVE_INFINITY;
  }

  /** Every argument that may be the path of something that the link reads. */
  pathsRead(): string[] {
    const written = /^(output|Map|dependency-file|plugin-opt|library)$/;
    return [
      ...this.args.filter(({ name }) => !written.test(name)).map(({ value }) => value),
      ...this.inputs().flatMap(membersOf),
      ...this.found.scripts.flatMap(({ script }) =>
        script instanceof TsreorderError ? [] : [script.path, ...script.included],
      ),
    ];
  }

  pathsWritten(): string[] {
    return [...this.valuesOf("Map"), ...this.valuesOf("dependency-file")];
  }

  private get found(): Inputs {
    this.knownInputs ??= new Inputs(this.args, this.linker);
    return this.knownInputs;
  }
}

/** A linker knows a thin archive's members by their own paths. */
function membersOf({ path, kind }: Input): string[] {
  return kind === "thin" ? [path, ...thinMembers(path).map((member) => member.path)] : [path];
}
