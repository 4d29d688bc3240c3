import { existsSync } from "node:fs";
import { join } from "node:path";
import { TsreorderError } from "./errors";
import { packageRoot, prebuildsPath } from "./package";

/** The functions of native/addon/addon.cc, which describes them. */
export interface Addon {
  receive(fd: number, bytes: Uint8Array, turns: number): boolean;
  send(fd: number, bytes: Uint8Array): boolean;
  closeOnExec(fd: number): void;
  restoreStderr(fd: number): void;
  memoryFile(name: string): number;
  rejoinGroup(value: string): void;
  demangle(symbol: string): string | undefined;
}

let loaded: Addon | undefined;

export function addon(): Addon {
  try {
    // node-gyp-build also finds an addon that was built from source, but takes a while.
    const prebuilt = join(prebuildsPath, "tsreorder.node");
    loaded ??= (
      existsSync(prebuilt) ? require(prebuilt) : require("node-gyp-build")(packageRoot)
    ) as Addon;
    return loaded;
  } catch (error) {
    const cause = (error as Error).message.trim().split("\n")[0];
    throw new TsreorderError(
      "UNSUPPORTED",
      `cannot load the addon from ${packageRoot} (${cause}); ` +
        "run `npm rebuild tsreorder`, or `npm run build` in a checkout",
    );
  }
}
