// The library in a build script: writes the order of a program's functions for lld, and shows the
// first few. This is an ordinary Node program, and no plugin.
//
//   npx tsx write-order.ts app app.profile app.order
//   c++ *.o -o app.new -fuse-ld=lld -Wl,--symbol-ordering-file=app.order

import { writeFileSync } from "node:fs";
import { demangle, orderFunctions, TsreorderError } from "tsreorder";

async function main([binary, profile, output]: string[]): Promise<void> {
  const names = await orderFunctions(binary, profile, { onWarning: console.warn });
  writeFileSync(output, names.map((name) => `${name}\n`).join(""));
  for (const name of names.slice(0, 10)) console.log(demangle(name));
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(error instanceof TsreorderError ? error.message : error);
  process.exitCode = 1;
});
