// Finds out whether the plugin works here in the only sure way: by loading it into a linker.

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Host } from "../../linker/api/linker";
import { pluginPath } from "../../support/package";

export interface Probe {
  readonly ok: boolean;
  /** What the plugin says of its host, or why it failed. */
  readonly text: string;
}

export type LinkerCommand = "ld.gold" | "ld.bfd";

export function isInstalled(command: string): boolean {
  return spawnSync(command, ["--version"]).status === 0;
}

export function probeLink(
  host: Host | "auto",
  linker: LinkerCommand = isInstalled("ld.gold") ? "ld.gold" : "ld.bfd",
): Probe {
  const folder = mkdtempSync(join(tmpdir(), "tsreorder-"));
  try {
    writeFileSync(join(folder, "empty.a"), "!<arch>\n");
    // With a plugin and no object, gold crashes unless it is given an entry point.
    const { status, stdout, stderr, error } = spawnSync(
      linker,
      ["-plugin", pluginPath, "--plugin-opt=verbose=yes", "-e0", "-r", "empty.a", "-o", "empty.o"],
      { cwd: folder, env: { ...process.env, TSREORDER_HOST: host }, encoding: "utf8" },
    );
    if (error) return { ok: false, text: `${linker} is not installed; install binutils` };
    const text = `${stdout}${stderr}`.split("\n", 1)[0].replace(/^.*?tsreorder: /, "");
    return { ok: status === 0, text };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
