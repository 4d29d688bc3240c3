// The reordering plugin: a client of the linker API like any other.

import type { InputFile, Linker } from "../../linker/api";
import { traitsOf } from "../../linker/traits";
import { TsreorderError } from "../../support/errors";
import { isForFront } from "../front-options";
import { Link, type LinkContext } from "../link";
import { listingsOf, mendListings } from "../listings";
import { parseOptions } from "../options";
import { Renaming } from "../renaming";
import { judge } from "../verdict";
import { LdOrdering } from "./gnu-ld";
import { GoldOrdering } from "./gold";

function takesScript(linker: Linker): boolean {
  return traitsOf(linker.name).ordersBy === "script";
}

function refuseOtherLinkers(linker: Linker): void {
  if (linker.offers("UPDATE_SECTION_ORDER") || takesScript(linker)) return;
  throw new TsreorderError(
    "UNSUPPORTED",
    `${linker.name} cannot order code for a plugin; link with gold, GNU ld or lld, ` +
      "through `tsreorder ldflags --linker`",
  );
}

function contextOf(linker: Linker): LinkContext {
  const { name, outputName, outputKind, commandLine, responseFiles } = linker;
  // GNU ld would print a warning on standard output, where build logs lose it. Only it can make one fatal.
  const printsItself =
    !traitsOf(name).warnsOnStandardOutput ||
    commandLine.some((arg) => /^--?fatal-warnings$/.test(arg));
  const message: LinkContext["message"] = (level, text) => {
    if (printsItself || level === "info") linker.message(level, text);
    else process.stderr.write(`${name}: warning: ${text}\n`);
  };
  return { name, outputName, outputKind, commandLine, responseFiles, message };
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
  const ordering = takesScript(linker)
    ? new LdOrdering(linker, link)
    : new GoldOrdering(linker, link);
  linker.onInputFile(async (file) => {
    await link.load();
    link.add(file);
  });
  linker.onAllSymbolsRead(async () => {
    await link.load();
    ordering.allSymbolsRead();
  });
  if (ordering instanceof GoldOrdering) linker.onNewInput((file) => ordering.newInput(file));
  linker.onCleanup(() => {
    mendListings(
      listingsOf(linker.name, link.flags),
      new Renaming(linker.name, linker.commandLine),
    );
    if (ordering.plan) judge(link, ordering.plan);
  });
}
