// Every link starts Node, and loading a hundred modules takes longer than a small link. So the build
// also packs each entry point into one file, `bundle.js`, and saves V8's compiled code for it.

import { readFileSync } from "node:fs";
import { Script } from "node:vm";

export function compileBundle(folder: string, cachedData?: Buffer): Script {
  const filename = `${folder}/bundle.js`;
  const source = `(function (module, exports, require, __dirname) {${readFileSync(filename, "utf8")}\n})`;
  return new Script(source, { filename, cachedData });
}

/** V8 would refuse the code of another version, so each has its own file. */
export function codeCachePath(folder: string): string {
  return `${folder}/bundle.${process.versions.v8}.cache`;
}

export function loadBundle<T>(folder: string): T {
  let cache: Buffer | undefined;
  try {
    cache = readFileSync(codeCachePath(folder));
  } catch {
    // It only saves time.
  }
  const bundle = { exports: {} };
  // Only package.ts asks where it is, and it lies beside this file.
  compileBundle(folder, cache).runInThisContext()(bundle, bundle.exports, require, __dirname);
  return bundle.exports as T;
}
