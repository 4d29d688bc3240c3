// A linker plugin that lists the name of every input section.

import type { Linker } from "../../../lib/linker/api";

/** The benchmark's clang has more. Fewer would mean that the listing is not being timed. */
const FEWEST = 400_000;

export default function onload(linker: Linker): void {
  const names: string[] = [];
  linker.onClaimFile((file) => {
    for (const section of file.sections()) names.push(section.name);
  });
  linker.onAllSymbolsRead(() => {
    if (names.length < FEWEST) throw new Error(`saw only ${names.length} sections`);
  });
}
