// An order of one's own: the smallest functions first.
//
//   c++ *.o $(tsreorder ldflags) -Wl,-plugin-opt,script=order-by-size.ts

import type { InputSection, Linker } from "tsreorder";

export default function onload(linker: Linker): void {
  const sections: InputSection[] = [];
  linker.allowSectionOrdering();
  linker.onClaimFile((file) => {
    sections.push(...file.sections().filter(({ name }) => name.startsWith(".text.")));
  });
  linker.onAllSymbolsRead(() => {
    linker.updateSectionOrder(sections.sort((a, b) => a.size - b.size));
  });
}
