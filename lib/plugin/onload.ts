// The reordering plugin: a client of the linker API like any other.

import { Link } from "../link/link";
import { parseOptions } from "../link/options";
import type { Linker } from "../linker";
import { TsreorderError } from "../support/errors";
import { LdOrdering } from "./gnu-ld";
import { GoldOrdering } from "./gold";

function refuseOtherLinkers(linker: Linker): void {
  if (linker.offers("UPDATE_SECTION_ORDER") || linker.name === "ld") return;
  throw new TsreorderError(
    "UNSUPPORTED",
    `${linker.name} cannot order code for a plugin; link with -fuse-ld=gold or -fuse-ld=bfd, ` +
      "or give lld the output of `tsreorder order --format lld`",
  );
}

export default function onload(linker: Linker): void {
  // First, since mold also hands us the options that were meant for the compiler's plugin.
  refuseOtherLinkers(linker);
  const options = parseOptions(linker.options);
  if (options.verbose) {
    const host = `host ${linker.host}, Node ${process.versions.node}, process ${process.pid}`;
    linker.message("info", `tsreorder: ${host}, linker ${linker.name} ${linker.version}`);
  }
  // A partial link keeps the sections apart, and their call graphs, for the final one to order.
  if (!options.enabled || linker.outputKind === "relocatable") return;

  const link = new Link(linker, options);
  const ordering = linker.name === "ld" ? new LdOrdering(link) : new GoldOrdering(link);
  linker.onInputFile(async (file) => {
    await link.load();
    link.add(file);
  });
  linker.onAllSymbolsRead(async () => {
    await link.load();
    ordering.allSymbolsRead();
  });
  if (ordering instanceof GoldOrdering) linker.onNewInput((file) => ordering.newInput(file));
  linker.onCleanup(() => ordering.cleanup());
}
