// Loads a user's plugin: CommonJS, an ES module, or TypeScript of either kind.

import { readFileSync } from "node:fs";
import * as modules from "node:module";
import { pathToFileURL } from "node:url";
import { compileFunction } from "node:vm";
import type { Onload } from "../../linker/api/linker";
import { reasonOf, TsreorderError } from "../../support/errors";
import { AS_MODULE, load, resolve } from "./module-hooks";
import { transpile } from "./transpile";

interface CompilingModule extends NodeJS.Module {
  _compile(code: string, path: string): void;
}

function read(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    throw new TsreorderError("IO", `cannot read it: ${reasonOf(error)}; check the path in script=`);
  }
}

/** Goes by the syntax, so that a lone file needs no package.json to say what it is. */
function isCommonJs(path: string, code: string): boolean {
  if (/\.[cm][jt]s$/.test(path)) return /\.c[jt]s$/.test(path);
  try {
    compileFunction(code);
    return true;
  } catch {
    return /\bmodule\.exports\b/.test(code) && !/^\s*(import|export)\b/m.test(code);
  }
}

function letRequireTakeTypes(): void {
  for (const extension of [".ts", ".cts"]) {
    require.extensions[extension] = (module, file): void =>
      (module as CompilingModule)._compile(transpile(read(file), file, "commonjs"), file);
  }
}

/** Module hooks cost a thread and a second start of Node, which a script that stands alone can save. */
function standsAlone(code: string): boolean {
  return !/\bimport\s*[.(]|\b(from|import)\s*["'](?!node:)/.test(code);
}

function importAlone(path: string, code: string): Promise<unknown> {
  const named = `${code}\n//# sourceURL=${pathToFileURL(path).href}`;
  return import(`data:text/javascript;base64,${Buffer.from(named).toString("base64")}`);
}

async function importWithHooks(path: string): Promise<unknown> {
  const { register, registerHooks } = modules as typeof modules & {
    registerHooks?(hooks: object): void;
  };
  if (!register && !registerHooks) {
    throw new TsreorderError(
      "UNSUPPORTED",
      `an ES module needs Node 18.19 or later, and this is ${process.versions.node}; update Node`,
    );
  }
  // Node 26 warns of the older call.
  if (registerHooks) registerHooks({ resolve, load });
  else register("./module-hooks.js", pathToFileURL(__filename));
  return import(pathToFileURL(path).href + (/\.m?ts$/.test(path) ? "" : AS_MODULE));
}

async function importScript(path: string, source: string, code: string): Promise<unknown> {
  try {
    return await (standsAlone(code) ? importAlone(path, code) : importWithHooks(path));
  } catch (error) {
    // Node leaves the place out of a module's syntax error; the transpiler's parser gives it.
    if (error instanceof SyntaxError) transpile(source, path, "module");
    throw error;
  }
}

export async function loadScript(path: string): Promise<Onload> {
  const source = read(path);
  const code = /\.m?ts$/.test(path) ? transpile(source, path, "module") : source;
  letRequireTakeTypes();
  const exported = isCommonJs(path, code) ? require(path) : await importScript(path, source, code);
  const onload = (exported as { default?: unknown } | null)?.default ?? exported;
  if (typeof onload === "function") return onload as Onload;
  throw new TsreorderError(
    "USAGE",
    "it exports no plugin; write `export default function onload(linker) { ... }`",
  );
}
