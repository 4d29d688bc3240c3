import type { Command } from "commander";
import { TsreorderError } from "../support/errors";
import { findPrivateLibnode, installLibnode } from "../tools/setup/libnode";
import { probeLink } from "../tools/setup/probe";
import { withProgress } from "./terminal";

const HELP = `
Downloads the distribution's libnode and unpacks it into the package, or into ~/.cache/tsreorder if
the package is read-only. Needs no root, and changes nothing else. Without a libnode the plugin
starts node as a child process, and links the same bytes.

Example:
  tsreorder setup`;

async function setup(force: boolean): Promise<string> {
  if (!force && probeLink("embed").ok) {
    return `Node can be embedded already, from ${findPrivateLibnode() ?? "the system's libnode"}`;
  }
  const path = await withProgress("Fetching libnode", installLibnode);
  const { ok, text } = probeLink("embed");
  if (ok) return `Node will be embedded from ${path}`;
  throw new TsreorderError("UNSUPPORTED", `unpacked ${path}, but a trial link failed: ${text}`);
}

export function addSetup(program: Command): void {
  program
    .command("setup")
    .description("Fetch a private libnode, so that Node runs inside the linker")
    .option("--force", "fetch it even if one works already")
    .addHelpText("after", HELP)
    .action(async ({ force }: { force?: boolean }) => console.log(await setup(force === true)));
}
