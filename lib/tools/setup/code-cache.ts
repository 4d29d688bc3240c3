// Saves V8's compiled code for the bundles, for the Node that runs this. The build and the package's
// install script both do.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { codeCachePath, compileBundle } from "../../support/bundle";
import { packageRoot } from "../../support/package";

for (const name of ["host", "front"]) {
  const folder = join(packageRoot, "dist", "link", name);
  // V8 would compile each function at its first call, and takes a cache only under the flags that made it.
  setFlagsFromString("--no-lazy");
  const script = compileBundle(folder);
  setFlagsFromString("--lazy");
  writeFileSync(codeCachePath(folder), script.createCachedData());
}
