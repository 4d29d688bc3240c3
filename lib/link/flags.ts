// What the linker's own command line says that bears on ordering.

import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";

/** The options below that take a value, which may be the next argument. */
const WITH_VALUE =
  /^(icf|plugin|plugin-opt|script|sort-section|section-ordering-file|library|library-path|output|Map|dependency-file|[TLloz])$/;
const SHORT_NAMES: Record<string, string> = {
  T: "script",
  L: "library-path",
  l: "library",
  o: "output",
};

interface Argument {
  /** Without dashes; "" for a file. */
  readonly name: string;
  readonly value: string;
}

function* parseArguments(commandLine: readonly string[]): Generator<Argument> {
  for (let at = 0; at < commandLine.length; at++) {
    const text = commandLine[at];
    const [, name = "", attached] =
      /^-([LlTz])(?!text|data|bss|rodata)(.+)$/s.exec(text) ??
      /^--?([^=]+)(?:=(.*))?$/s.exec(text) ??
      [];
    const value = name ? (attached ?? (WITH_VALUE.test(name) ? commandLine[++at] : "")) : text;
    yield { name: SHORT_NAMES[name] ?? name, value: value ?? "" };
  }
}

function readScript(path: string): string {
  try {
    return readFileSync(path, "latin1").replace(/\/\*.*?\*\//gs, "");
  } catch {
    // The linker will say so.
    return "";
  }
}

/** A `-T` script that lays out the sections in place of the linker's own. */
export interface OwnScript {
  readonly path: string;
  readonly hasText: boolean;
  readonly isAfterInputs: boolean;
}

export class LinkFlags {
  /** Whether the linker folds identical code. */
  readonly folds: boolean;
  /** Compilers' drivers name their LTO plugin, also when nothing was compiled for it. */
  readonly hasOtherPlugin: boolean;

  private readonly args: readonly Argument[];
  /** By a file's path, or by `libx.a` for `-lx`. */
  private readonly positions = new Map<string, number>();

  constructor(commandLine: readonly string[]) {
    this.args = [...parseArguments(commandLine)];
    this.folds = (this.valuesOf("icf").at(-1) ?? "none") !== "none";
    this.hasOtherPlugin = new Set(this.valuesOf("plugin")).size > 1;
    for (const [position, { name, value }] of this.args.entries()) {
      const key = name === "library" ? libraryFile(value) : name === "" ? value : undefined;
      if (key !== undefined && !this.positions.has(key)) this.positions.set(key, position);
    }
  }

  has(name: string): boolean {
    return this.args.some((arg) => arg.name === name);
  }

  /** An option with which gold sorts the code itself, and takes no notice of a plugin's order. */
  get rivalOption(): string | undefined {
    if (this.has("section-ordering-file")) return "--section-ordering-file";
    return this.valuesOf("sort-section").at(-1) === "name" ? "--sort-section=name" : undefined;
  }

  /** Whether gold, without us, would put .text.unlikely and the like ahead of other code. */
  get groupsByPrefix(): boolean {
    return !this.has("no-text-reorder") && this.ownScripts().length === 0;
  }

  get keepsPrefixesApart(): boolean {
    return (
      this.valuesOf("z")
        .findLast((word) => word.endsWith("keep-text-section-prefix"))
        ?.startsWith("keep") ?? false
    );
  }

  get fatalWarnings(): boolean {
    return (
      this.args.findLast(({ name }) => name.endsWith("fatal-warnings"))?.name === "fatal-warnings"
    );
  }

  get dependencyFile(): string | undefined {
    return this.valuesOf("dependency-file").at(-1);
  }

  ownScripts(): OwnScript[] {
    const lastInput = this.args.findLastIndex(({ name }) => name === "" || name === "library");
    return this.args.flatMap(({ name, value: path }, at) => {
      const text = name === "script" ? readScript(this.search(path, ["."]) ?? path) : "";
      if (!/\bSECTIONS\s*\{/.test(text) || /\bINSERT\b/.test(text)) return [];
      return {
        path,
        hasText: /(^|[\s{};])\.text\s[^{};]*:|\.text:/.test(text),
        isAfterInputs: at > lastInput,
      };
    });
  }

  /** Infinity for a file that a script, a thin archive or a plugin brought in. */
  positionOf(path: string): number {
    return (
      this.positions.get(path) ?? this.positions.get(basename(path)) ?? Number.POSITIVE_INFINITY
    );
  }

  /** The files and archives that are named, as far as they can be found. */
  inputs(): string[] {
    const archives = this.valuesOf("library").map((name) => this.search(libraryFile(name)));
    return [...this.valuesOf(""), ...archives].filter((path) => path !== undefined);
  }

  /** Every argument that may be the path of something that the link reads. */
  pathsRead(): string[] {
    const written = /^(output|Map|dependency-file|plugin-opt|library)$/;
    const values = this.args.filter(({ name }) => !written.test(name)).map(({ value }) => value);
    return [...values, ...this.inputs()];
  }

  pathsWritten(): string[] {
    return [...this.valuesOf("Map"), ...this.valuesOf("dependency-file")];
  }

  private valuesOf(name: string): string[] {
    return this.args.filter((arg) => arg.name === name).map(({ value }) => value);
  }

  private search(file: string, first: string[] = []): string | undefined {
    return [...first, ...this.valuesOf("library-path")]
      .map((dir) => join(dir, file))
      .find(existsSync);
  }
}

function libraryFile(name: string): string {
  return name.startsWith(":") ? name.slice(1) : `lib${name}.a`;
}
