// What the plugin does in the linker's hooks, whether it stands alone or the front runs it.

import type { InputFile, Linker } from "../../linker/api";
import { traitsOf } from "../../linker/traits";
import type { Link, LinkContext } from "../link";
import { LdOrdering } from "./gnu-ld";
import { GoldOrdering } from "./gold";

export function takesScript(linker: Linker): boolean {
  return traitsOf(linker.name).ordersBy === "script";
}

export function contextOf(linker: Linker): LinkContext {
  const { name, outputName, outputKind, commandLine, responseFiles } = linker;
  // Build logs lose a warning on standard output. But only the linker can make one fatal.
  const printsItself =
    !traitsOf(name).warnsOnStandardOutput ||
    commandLine.some((arg) => /^--?fatal-warnings$/.test(arg));
  const message: LinkContext["message"] = (level, text) => {
    if (printsItself || level === "info") linker.message(level, text);
    else process.stderr.write(`${name}: warning: ${text}\n`);
  };
  return { name, outputName, outputKind, commandLine, responseFiles, message };
}

/** Has the link take the files that the linker shows, and the linker take the link's order. */
export function orderInHooks(linker: Linker, link: Link<InputFile>): void {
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
}
