// A new kind of input: `greeting.txt` on the link line becomes the C string `greeting_txt`. The
// plugin claims the file, and later hands the linker an object in its place. Works under gold and ld.
//
//   cc main.o greeting.txt $(tsreorder ldflags) -Wl,-plugin-opt,script=embed-text.ts

import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import type { Linker } from "tsreorder";

export default function onload(linker: Linker): void {
  const folder = mkdtempSync(join(tmpdir(), "embed-text-"));
  let source = "";
  linker.onClaimFile((file) => {
    if (!file.name.endsWith(".txt")) return;
    const name = basename(file.name).replace(/^\d|\W/g, "_");
    source += `const unsigned char ${name}[] = {${[...file.view(), 0].join()}};\n`;
    file.claim([{ name, kind: "def" }]);
  });
  linker.onAllSymbolsRead(() => {
    if (source === "") return;
    const object = join(folder, "texts.o");
    execFileSync("cc", ["-x", "c", "-c", "-", "-o", object], { input: source });
    linker.addInputFile(object);
  });
  linker.onCleanup(() => rmSync(folder, { recursive: true }));
}
