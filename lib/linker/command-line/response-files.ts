// Response files as GNU ld and gold read them, for a plugin that must know its linker's command line.
// The front expands them before Node starts, by each linker's rules: see native/front/responses.h.

import { readText, statSync } from "../../support/fs";

/** A response file may name itself; binutils gives up at about this depth too. */
const DEEPEST_NESTING = 64;

/** A word of a response file: quotes group, and a backslash escapes, even inside quotes. */
const WORD = /(?:\\.|"(?:\\.|[^"\\])*"?|'(?:\\.|[^'\\])*'?|[^ \t-\r"'\\])+/gs;
const QUOTED_OR_ESCAPED = /\\(.)|"((?:\\.|[^"\\])*)"?|'((?:\\.|[^'\\])*)'?/gs;

/** From binutils 2.44 a backslash joins two lines. Before, it put a line break into a word. */
function joinLines(word: string): string {
  return word.replace(/\\./gs, (escaped) => (escaped === "\\\n" ? "" : escaped));
}

function unquote(word: string): string {
  return joinLines(word).replace(
    QUOTED_OR_ESCAPED,
    (_, escaped?: string, double?: string, single?: string) =>
      escaped ?? (double ?? single ?? "").replace(/\\(.)/gs, "$1"),
  );
}

function readResponseFile(path: string): string | undefined {
  try {
    return statSync(path).isFile() ? readText(path).split("\0", 1)[0] : undefined;
  } catch {
    // The linker then takes the argument as it stands.
    return undefined;
  }
}

/** Replaces each `@file` by the arguments in it, and lists those files. */
export function expandResponseFiles(args: readonly string[]): {
  commandLine: string[];
  responseFiles: string[];
} {
  const responseFiles: string[] = [];
  const expand = (arg: string, depth: number): string | string[] => {
    const text = arg.startsWith("@") && depth < DEEPEST_NESTING && readResponseFile(arg.slice(1));
    if (typeof text !== "string") return arg;
    responseFiles.push(arg.slice(1));
    return (text.match(WORD) ?? []).flatMap((word) => expand(unquote(word), depth + 1));
  };
  return { commandLine: args.flatMap((arg) => expand(arg, 0)), responseFiles };
}
