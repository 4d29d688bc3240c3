// Finds the files that a command line names: outright, through -l and -L, or through a script that is
// itself an input, as libc.so is. A file that cannot be found is left for the linker to report.

import { dirname, isAbsolute, join, resolve } from "node:path";
import { isArchive, isThinArchive } from "../elf/archive";
import { ET_DYN, ET_REL } from "../elf/constants";
import { elfType } from "../elf/file";
import { fileSource } from "../elf/source";
import { readScript } from "../script/read";
import type { Script } from "../script/script";
import { TsreorderError } from "../support/errors";
import { existsSync, statSync } from "../support/fs";
import type { Argument } from "./arguments";

const BITCODE_MAGIC = "BC\xc0\xde";
const SNIFFED = 512;
/** A script may name itself. */
const DEEPEST_SCRIPT = 10;
/** Where GNU ld and gold look after the -L folders. */
const DEFAULT_FOLDERS = ["=/usr/local/lib", "=/lib", "=/usr/lib"];

const STATIC = /^(Bstatic|static|dn|non_shared)$/;
const DYNAMIC = /^(Bdynamic|dy|call_shared)$/;

export type InputKind = "object" | "bitcode" | "archive" | "thin" | "shared" | "script" | "other";

export interface Input {
  readonly path: string;
  readonly kind: InputKind;
  /** The index of the argument that brought it in. */
  readonly position: number;
  /** Whether a script names it, and not that argument itself. */
  readonly isFromScript: boolean;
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

interface State {
  readonly isStatic: boolean;
  readonly isWhole: boolean;
  /** After `-b binary`, a file is data, whatever it holds. */
  readonly isRaw: boolean;
}

function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    return false;
  }
}

function kindOf(path: string): InputKind {
  try {
    const source = fileSource(path);
    const type = elfType(source);
    if (type !== undefined)
      return type === ET_REL ? "object" : type === ET_DYN ? "shared" : "other";
    if (isArchive(source)) return "archive";
    if (isThinArchive(source)) return "thin";
    const start = source.read(0, Math.min(source.size, SNIFFED));
    if (start.toString("latin1", 0, BITCODE_MAGIC.length) === BITCODE_MAGIC) return "bitcode";
    return start.includes(0) ? "other" : "script";
  } catch (error) {
    if (error instanceof TsreorderError) return "other";
    throw error;
  }
}

export class Inputs {
  /** In the order of the link. */
  readonly files: Input[] = [];
  readonly scripts: NamedScript[] = [];

  private readonly sysroot: string;
  private readonly folders: string[];
  private readonly saved: State[] = [];
  private state: State = { isStatic: false, isWhole: false, isRaw: false };
  private isLazy = false;
  private position = 0;
  private group = 0;

  constructor(args: readonly Argument[]) {
    const valuesOf = (wanted: string): string[] =>
      args.flatMap(({ name, value }) => (name === wanted ? value : []));
    this.sysroot = valuesOf("sysroot").at(-1) ?? "";
    this.folders = valuesOf("library-path").map((folder) => this.inSysroot(folder));
    const hasScript = valuesOf("script").length > 0;
    for (const [position, arg] of args.entries()) {
      this.position = position;
      if (arg.name !== "default-script" || !hasScript) this.take(arg);
    }
  }

  private take({ name, value }: Argument): void {
    const { state } = this;
    if (name === "") this.add(this.inSysroot(value), 0);
    else if (name === "library") this.add(this.findLibrary(value), 0);
    else if (name === "script" || name === "default-script") {
      this.addScript(existsSync(value) ? value : (this.search([value]) ?? value), false, 1);
    } else if (STATIC.test(name)) this.state = { ...state, isStatic: true };
    else if (DYNAMIC.test(name)) this.state = { ...state, isStatic: false };
    else if (name.endsWith("whole-archive")) this.state = { ...state, isWhole: name[0] === "w" };
    else if (name === "format") this.state = { ...state, isRaw: value === "binary" };
    else if (name === "start-group" || name === "(") this.group = this.position + 1;
    else if (name === "end-group" || name === ")") this.group = 0;
    else if (name === "push-state") this.saved.push(state);
    else if (name === "pop-state") this.state = this.saved.pop() ?? state;
    else if (name === "start-lib" || name === "end-lib") this.isLazy = name === "start-lib";
  }

  private add(path: string | undefined, depth: number): void {
    if (path === undefined || !isFile(path)) return;
    const { position, isLazy, group, state } = this;
    const kind = state.isRaw ? "other" : kindOf(path);
    const { isWhole } = state;
    this.files.push({ path, kind, position, isFromScript: depth > 0, isWhole, isLazy, group });
    if (kind === "script" && depth < DEEPEST_SCRIPT) this.addScript(path, true, depth + 1);
  }

  private addScript(path: string, isImplicit: boolean, depth: number): void {
    const { position } = this;
    let script: Script;
    try {
      script = readScript(path, this.folders);
    } catch (error) {
      if (!(error instanceof TsreorderError)) throw error;
      this.scripts.push({ position, isImplicit, script: error });
      return;
    }
    this.scripts.push({ position, isImplicit, script });
    this.folders.push(...script.searchDirs.map((folder) => this.inSysroot(folder)));
    for (const { name } of script.inputs.flatMap(({ files }) => files)) {
      this.add(this.findForScript(name, path), depth);
    }
  }

  private findForScript(name: string, script: string): string | undefined {
    if (name.startsWith("-l")) return this.findLibrary(name.slice(2));
    const path = this.inSysroot(name);
    if (path !== name) return path;
    if (!isAbsolute(name))
      return [join(dirname(script), name), name].find(isFile) ?? this.search([name]);
    const isInside = this.sysroot !== "" && resolve(script).startsWith(resolve(this.sysroot));
    return isInside ? join(this.sysroot, name) : name;
  }

  private findLibrary(name: string): string | undefined {
    if (name.startsWith(":")) return this.search([name.slice(1)]);
    return this.search([...(this.state.isStatic ? [] : [`lib${name}.so`]), `lib${name}.a`]);
  }

  /** Spelt as the linkers spell it, so that their messages and ours name the same path. */
  private search(names: readonly string[]): string | undefined {
    const folders = [...this.folders, ...DEFAULT_FOLDERS.map((each) => this.inSysroot(each))];
    return folders.flatMap((folder) => names.map((name) => `${folder}/${name}`)).find(isFile);
  }

  private inSysroot(path: string): string {
    return path.replace(/^(=|\$SYSROOT)/, () => this.sysroot);
  }
}
