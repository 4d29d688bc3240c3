// The reordering plugin: a client of the linker API like any other.

import type { InputFile, Linker } from "../../linker/api";
import { TsreorderError } from "../../support/errors";
import { isForFront } from "../front-options";
import { Link } from "../link";
import { listingsOf, mendListings } from "../listings";
import { parseOptions } from "../options";
import { Renaming } from "../renaming";
import { conclude } from "../verdict";
import { contextOf, orderInHooks, takesScript } from "./ordering";

function refuseOtherLinkers(linker: Linker): void {
  if (linker.offers("UPDATE_SECTION_ORDER") || takesScript(linker)) return;
  throw new TsreorderError(
    "UNSUPPORTED",
    `${linker.name} cannot order code for a plugin; link with gold, GNU ld or lld, ` +
      "through `tsreorder ldflags --linker`",
  );
}

export default function onload(linker: Linker): void {
  // First, since mold also hands us the options that were meant for the compiler's plugin.
  refuseOtherLinkers(linker);
  const options = parseOptions(linker.options.filter((option) => !isForFront(option)));
  if (options.verbose) {
    const host = `host ${linker.host}, Node ${process.versions.node}, process ${process.pid}`;
    linker.message("info", `tsreorder: ${host}, linker ${linker.name} ${linker.version}`);
  }
  // A partial link keeps the sections apart, and their call graphs, for the final one to order.
  if (!options.enabled || linker.outputKind === "relocatable") return;

  const link = new Link<InputFile>(contextOf(linker), options);
  if (options.split)
    link.inform(
      "the code is ordered, but not split: a plugin alone cannot, so link through `tsreorder ldflags --split`",
    );
  orderInHooks(linker, link);
  linker.onCleanup(() => {
    mendListings(
      listingsOf(linker.name, link.flags),
      new Renaming(linker.name, linker.commandLine),
    );
    // The linker does not say whether it has succeeded, so the output must.
    conclude(link, true);
  });
}
