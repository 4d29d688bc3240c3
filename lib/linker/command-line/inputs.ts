// Finds the files that a command line names: outright, through -l and -L, or through a script that is
// itself an input, as libc.so is. A file that cannot be found is left for the linker to report.
//
// Each linker has its own order of folders:
//
//   GNU ld  -L and the SEARCH_DIR of -T scripts, as they come; -Y; the SEARCH_DIR of its own script,
//           unless -T replaces that; then that of each script among the inputs, once it is reached.
//   gold    -L and the SEARCH_DIR of -T scripts, as they come; then -Y, or else its own folders.
//   lld     Every -L; then the SEARCH_DIR of each script, once it is reached.

import { dirname, isAbsolute, join, resolve } from "node:path";
import { quote, TsreorderError } from "../../support/errors";
import { readScript } from "../script/read";
import type { Script } from "../script/script";
import { type Traits, traitsOf } from "../traits";
import { type Argument, valuesOf } from "./arguments";
import { type InputKind, isFile, isPipe, kindOf } from "./kinds";
import type { Linker } from "./linker";
import { Remapping } from "./remapping";
import { type Found, Search } from "./search";
import { isRawFormat, States } from "./state";

/** A script may name itself. */
const DEEPEST_SCRIPT = 10;
/** These change what is read in ways that are not followed here. */
const UNFOLLOWED = ["accept-unknown-input-arch", "architecture", "chroot", "mri-script"];

export interface Input {
  readonly path: string;
  readonly kind: InputKind;
  /** The index of the argument that brought it in. */
  readonly position: number;
  /** Whether a script names it, and not that argument itself. */
  readonly isFromScript: boolean;
  /** Why it is not certain that the linker takes this very file for that argument. */
  readonly doubt?: string;
  /** Under --whole-archive. */
  readonly isWhole: boolean;
  /** Between --start-lib and --end-lib, where an object is linked only if it is needed. */
  readonly isLazy: boolean;
  /** The same for all that stand between one --start-group and its end; otherwise 0. */
  readonly group: number;
}

export interface NamedScript {
  readonly position: number;
  /** Whether it stands among the inputs, and not after -T. */
  readonly isImplicit: boolean;
  /** The error, if it could not be read. */
  readonly script: Script | TsreorderError;
}

function doubtAboutOptions(args: readonly Argument[]): string | undefined {
  const unknown = args.find(({ isKnown }) => !isKnown);
  if (unknown) return `tsreorder does not know what ${quote(unknown.words[0])} does to the link`;
  const unfollowed = args.find(({ name }) => UNFOLLOWED.includes(name));
  return unfollowed && `the link has --${unfollowed.name}`;
}

export class Inputs {
  /** In the order of the link. */
  readonly files: Input[] = [];
  readonly scripts: NamedScript[] = [];
  readonly remapping: Remapping;
  /** Why none of the files is certain. */
  doubt: string | undefined;

  private readonly traits: Traits;
  private readonly search: Search;
  private readonly states: States;
  /** Those that -T or --default-script names, by position. */
  private readonly optionScripts = new Map<number, Script>();
  /** Whether -nostdlib is in force, under which SEARCH_DIR is ignored. */
  private isBare = false;
  private isLazy = false;
  private position = 0;
  private group = 0;

  constructor(
    private readonly args: readonly Argument[],
    linker: Linker,
  ) {
    this.traits = traitsOf(linker.name);
    this.search = new Search(args, linker);
    this.states = new States(args, linker.name);
    this.remapping = new Remapping(args);
    this.doubt = doubtAboutOptions(args);
    if (!this.remapping.isKnown) this.doubt ??= "a rule for remapping inputs is not understood";
    if (this.traits.readsScriptsInTurn) this.readScriptsInTurn();
    else this.readScriptsFirst();
    this.scripts.sort((a, b) => a.position - b.position);
  }

  /** What lld links, after all else, for a name in an object's `.deplibs`. It is not among `files`. */
  dependentLibrary(name: string): Input[] {
    const { search, files } = this;
    const found = search.findLibrary(name, this.states.current.isStatic) ?? search.find([name]);
    const count = files.length;
    this.position = this.args.length;
    this.add(
      { path: found?.path ?? name, doubt: "an object asks for it, and no argument does" },
      0,
    );
    return files.splice(count);
  }

  /** lld reads a script when it reaches it, and a default script last. */
  private readScriptsInTurn(): void {
    const { args } = this;
    this.isBare = args.some(({ name }) => name === "nostdlib");
    for (const folder of valuesOf(args, "library-path")) this.search.addFolder(folder);
    for (const [position, arg] of args.entries()) {
      if (arg.name === "script") this.readOptionScript(position);
      this.take(position);
    }
    const fallback = args.findLastIndex(({ name }) => name === "default-script");
    if (fallback < 0 || valuesOf(args, "script").length > 0) return;
    this.readOptionScript(fallback);
    this.take(fallback);
  }

  /** GNU ld and gold read all the options, and the scripts that those name, before any input. */
  private readScriptsFirst(): void {
    const { args, search } = this;
    for (const [position, { name, value }] of args.entries()) {
      if (name === "library-path") search.addFolder(value);
      else if (name === "nostdlib") this.isBare = true;
      else if (name === "script") this.readOptionScript(position);
    }
    if (this.traits.replacesDefaultsByY) search.addDefaults();
    else this.addLastFoldersOfGnuLd();
    for (const position of args.keys()) this.take(position);
  }

  private addLastFoldersOfGnuLd(): void {
    const { args, search } = this;
    const listed = valuesOf(args, "Y").at(-1)?.replace(/^P,/, "").split(":") ?? [];
    for (const folder of listed.filter(Boolean)) search.addFolder(folder);
    const hasOwnScript = (): boolean =>
      this.scripts.some(({ script }) => script instanceof TsreorderError || !script.inserts);
    const fallback = args.findLastIndex(({ name }) => name === "default-script");
    if (fallback >= 0 && !hasOwnScript()) this.readOptionScript(fallback);
    if (!hasOwnScript() && !this.isBare) search.addDefaults();
  }

  private take(position: number): void {
    const arg = this.args[position];
    const { name, value } = arg;
    const script = this.optionScripts.get(position);
    this.position = position;
    if (script) this.addInputsOf(script, 1);
    else if (name === "") this.add(this.findFile(value), 0);
    else if (name === "library") this.add(this.findLibrary(value), 0);
    else if (name === "start-group") this.group = position + 1;
    else if (name === "end-group") this.group = 0;
    else if (name === "start-lib" || name === "end-lib") this.isLazy = name === "start-lib";
    else this.states.take(arg);
  }

  private add(found: Found | undefined, depth: number): void {
    if (!found) return;
    const remapped = this.remapping.of(found.path);
    const path = remapped ?? found.path;
    if (!isFile(path)) return;
    const doubt = remapped === undefined ? found.doubt : "an option remaps it";
    const { position, isLazy, group } = this;
    const { isRaw, isWhole } = this.states.current;
    const kind = isRaw ? "other" : kindOf(path);
    const isFromScript = depth > 0;
    this.files.push({ path, kind, position, isFromScript, doubt, isWhole, isLazy, group });
    const script = kind === "script" && depth < DEEPEST_SCRIPT && this.readScript(path, true);
    if (script) this.addInputsOf(script, depth + 1);
  }

  private readOptionScript(position: number): void {
    const { value } = this.args[position];
    this.position = position;
    const beside = this.search.namedFolders.map((folder) => `${folder}/${value}`);
    const script = this.readScript([value, ...beside].find(isFile) ?? value, false);
    if (script) this.optionScripts.set(position, script);
    if (script?.outputFormat) this.search.setsFormat = true;
  }

  private readScript(path: string, isImplicit: boolean): Script | undefined {
    const { position, search } = this;
    let script: Script;
    try {
      // What is read from a pipe here would be lost to the linker.
      if (isPipe(path)) throw new TsreorderError("UNSUPPORTED", `${path} is a pipe`);
      script = readScript(path, search.namedFolders);
    } catch (error) {
      if (!(error instanceof TsreorderError)) throw error;
      this.scripts.push({ position, isImplicit, script: error });
      this.doubt ??= `${path} is not understood`;
      return undefined;
    }
    this.scripts.push({ position, isImplicit, script });
    if (script.inputFormat && isRawFormat(script.inputFormat))
      this.doubt ??= `${path} changes the format of the inputs`;
    const isRemapped = [path, ...script.included].some((each) => this.remapping.of(each));
    if (isRemapped) this.doubt ??= `an option remaps ${path}, or a script that it includes`;
    // An input that is in doubt may be a script with folders of its own, or this very script.
    const doubt = this.files.find((file) => file.doubt)?.doubt;
    const isHeeded = !this.isBare && (!isImplicit || this.traits.heedsFoldersOfInputScripts);
    if (isHeeded) for (const folder of script.searchDirs) search.addFolder(folder, doubt);
    return script;
  }

  private addInputsOf(script: Script, depth: number): void {
    for (const { name } of script.inputs.flatMap(({ files }) => files)) {
      this.add(this.findForScript(name, script.path), depth);
    }
  }

  private findFile(name: string): Found {
    return this.traits.expandsSysrootInFiles ? this.search.inSysroot(name) : { path: name };
  }

  private findLibrary(name: string): Found | undefined {
    const found = this.search.findLibrary(name, this.states.current.isStatic);
    const isRemapped = this.remapping.of(name) !== undefined && this.traits.remapsLibraryNames;
    return found && isRemapped ? { ...found, doubt: "an option remaps it" } : found;
  }

  private findForScript(name: string, script: string): Found | undefined {
    const { search } = this;
    if (name.startsWith("-l")) return this.findLibrary(name.slice(2));
    const rooted = search.inSysroot(name);
    if (rooted.path !== name) return rooted;
    if (isAbsolute(name)) {
      const { sysroot } = search;
      const isInside = sysroot !== "" && resolve(script).startsWith(resolve(sysroot));
      return { path: isInside ? join(sysroot, name) : name };
    }
    const near = [
      join(dirname(script), name),
      ...(this.traits.findsScriptInputsHere ? [name] : []),
    ];
    const path = near.find(isFile);
    return path === undefined ? search.find([name]) : { path };
  }
}
