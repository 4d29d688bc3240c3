// Module hooks, for node:module's register() or registerHooks(), that let a plugin and its imports be TypeScript.

import { existsSync, readFileSync } from "node:fs";
import type { LoadHook, ResolveHook } from "node:module";
import { fileURLToPath } from "node:url";
import { transpile } from "./transpile";

/** Marks a URL as an ES module, whatever its name and its package.json say. */
export const AS_MODULE = "?module";

/** As TypeScript does, takes `./x` and `./x.js` to mean `./x.ts` where only that exists. */
export const resolve: ResolveHook = (specifier, context, next) => {
  if (specifier.startsWith(".") && !existsSync(new URL(specifier, context.parentURL))) {
    const typed = [specifier.replace(/\.([cm]?)js$/, ".$1ts"), `${specifier}.ts`];
    const found = typed.find((each) => existsSync(new URL(each, context.parentURL)));
    if (found) return next(found, context);
  }
  return next(specifier, context);
};

export const load: LoadHook = (url, context, next) => {
  if (url.endsWith(".cts")) {
    const path = fileURLToPath(url);
    const source = transpile(readFileSync(path, "utf8"), path, "commonjs");
    return { format: "commonjs", source, shortCircuit: true };
  }
  const isTyped = /^file:.*\.m?ts$/.test(url);
  if (!isTyped && !url.endsWith(AS_MODULE)) return next(url, context);
  const path = fileURLToPath(url);
  const text = readFileSync(path, "utf8");
  const source = isTyped ? transpile(text, path, "module") : text;
  return { format: "module", source, shortCircuit: true };
};
