// The front's linker, for the reader of its command line to put questions to.

import { join } from "node:path";
import type { Linker } from "../../linker/command-line/linker";
import { decodeBytes } from "../../support/raw-bytes";
import type { Driver } from "./driver";

export function linkerOf(name: string, driver: Driver): Linker {
  const ask = (args: readonly string[]): string => {
    const output = join(driver.folder, "question");
    const { stdout, stderr } = driver.runLinker([...args, "-o", output], true);
    return decodeBytes(Buffer.concat([stdout, stderr]));
  };
  return { name, ask };
}
