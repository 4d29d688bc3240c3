import { isAbsolute, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { printable, TsreorderError } from "../../support/errors";
import { packageRoot } from "../../support/package";

/** `at f (/a/b.js:1:2)`, `at file:///a/b.mjs:1:2`, or the `/a/b.js:1` that heads a syntax error. */
const LOCATION = /^(?:\s+at (?:async )?(?:[^(/]*\()?)?((?:file:\/\/)?\/.*?):(\d+)(?::\d+)?\)?$/gm;

function locations(error: unknown): { path: string; line: string }[] {
  const stack = error instanceof Error ? (error.stack ?? "") : "";
  return [...stack.matchAll(LOCATION)].map(([, place, line]) => ({
    path: isAbsolute(place) ? place : fileURLToPath(place),
    line,
  }));
}

function shown({ path, line }: { path: string; line: string }): string {
  const near = relative(process.cwd(), path);
  return `${near.startsWith("..") ? path : near}:${line}`;
}

function isUsers({ path }: { path: string }): boolean {
  return !path.startsWith(join(packageRoot, "dist", "/")) && !path.includes("/node_modules/");
}

function messageOf(error: unknown): string {
  if (!(error instanceof Error))
    return `the plugin threw ${inspect(error, { breakLength: Infinity })}`;
  const isPlain = error instanceof TsreorderError || error.name === "Error";
  const message = error.message.split("\n", 1)[0];
  return isPlain ? message : `${error.name}: ${message}`;
}

/**
 * One line for the linker to print. For a script it starts with the script's own line: where the
 * error arose, or else `site`, where the running handler was registered.
 */
export function describeFailure(error: unknown, script: string | undefined, site?: Error): string {
  if (script !== undefined) {
    const location = [...locations(error), ...locations(site)].find(isUsers);
    return printable(`${location ? shown(location) : script}: ${messageOf(error)}`);
  }
  if (error instanceof TsreorderError) return printable(error.message);
  const [origin] = locations(error);
  return printable(
    `internal error${origin ? ` at ${shown(origin)}` : ""}: ${messageOf(error)}; ` +
      "please report it, and link with group=none meanwhile",
  );
}
