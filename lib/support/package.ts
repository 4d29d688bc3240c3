import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";

/** The folder that holds package.json and tsreorder.so. */
export const packageRoot: string = resolve(__dirname, "..", "..");

export const pluginPath: string = join(packageRoot, "tsreorder.so");

/** Where the addon and the recorder for this machine are. */
export const prebuildsPath: string = join(packageRoot, "prebuilds", `linux-${process.arch}`);

export function packageVersion(): string {
  return JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8")).version;
}
