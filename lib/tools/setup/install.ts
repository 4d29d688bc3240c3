// The package's install script: where the prebuilt native code does not load, builds it from source.

import { spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { addon } from "../../support/addon";
import { packageRoot, pluginPath, prebuildsPath } from "../../support/package";

function prebuildsFit(): boolean {
  try {
    addon();
    process.dlopen({ exports: {} }, pluginPath);
  } catch (error) {
    // Node says this of a library that it has loaded, and then found to be no addon.
    return /did not self-register/.test((error as Error).message);
  }
  return false;
}

function run(command: string, ...args: string[]): void {
  if (spawnSync(command, args, { cwd: packageRoot, stdio: "inherit" }).status === 0) return;
  console.error(
    `tsreorder: no prebuilt binary fits this machine, and ${command} failed to build one; ` +
      "install cmake, make, g++ and python3, and run `npm rebuild tsreorder`",
  );
  process.exit(1);
}

if (!prebuildsFit()) {
  rmSync(prebuildsPath, { recursive: true, force: true });
  run("node-gyp", "rebuild");
  run("cmake-js", "rebuild", "--out", "build/cmake", "--log-level", "error");
}

// It only saves time, so its failure is none of the installation.
spawnSync(process.execPath, [`${__dirname}/code-cache.js`]);
