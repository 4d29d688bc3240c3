// A report: for each archive member in the link, which object pulled it in, for which symbol, and
// which sections came with it.
//
//   c++ *.o -lx $(tsreorder ldflags) -Wl,-plugin-opt,script=why-linked.ts

import { ELF, type Linker } from "tsreorder";

export default function onload(linker: Linker): void {
  const firstUser = new Map<string, string>();
  linker.onInputFile((file) => {
    const symbols = file.kind === "object" ? file.elf().symbols() : undefined;
    const reasons: string[] = [];
    for (let index = 1; symbols && index < symbols.count; index++) {
      if (symbols.binding(index) === ELF.STB_LOCAL) continue;
      const name = symbols.name(index);
      const user = firstUser.get(name);
      if (symbols.isUndefined(index)) firstUser.set(name, user ?? file.name);
      else if (user) reasons.push(`${user} needs ${name}`);
    }
    if (file.member === undefined) return;
    console.log(`${file.name}: ${reasons.join(", ") || "nothing asked for it"}`);
    for (const { name, type, size } of file.sections()) {
      if (type === ELF.SHT_PROGBITS && size > 0) console.log(`  ${name} ${size}`);
    }
  });
}
