import { spawnSync } from "node:child_process";
import { join } from "node:path";
import type { Command } from "commander";
import { printable } from "../support/errors";
import { packageRoot, packageVersion, prebuildsPath } from "../support/package";
import { whyRecordingFails } from "../tools/record/record";
import { isInstalled, type Probe, probeLink } from "../tools/setup/probe";
import { probeLld, probeSplit } from "../tools/setup/trial-links";
import { colors, withProgress } from "./terminal";

interface Finding {
  readonly subject: string;
  readonly ok: boolean;
  readonly text: string;
}

const EXAMPLES = `
Makes trial links, a trial split and a trial recording. Exits with 1 if the plugin works with no linker.

Example:
  tsreorder doctor`;

function tool(command: string, use: string, fix: string): Finding {
  const ok = isInstalled(command);
  return { subject: command, ok, text: ok ? use : `optional, ${use}; ${fix}` };
}

function hugePages(): Finding {
  const { status } = spawnSync(join(prebuildsPath, "tsreorder-huge-pages"), ["."]);
  const texts = [
    "granted for code on this folder's file system",
    "optional, for huge_pages=yes; it needs transparent huge pages, and large folios on this file system",
  ];
  const text = texts[status ?? -1] ?? "not tried; run this in a folder that you can write to";
  return { subject: "huge pages", ok: status === 0, text };
}

function examine(update: (detail: string) => void): { findings: Finding[]; pluginWorks: boolean } {
  const trial = (subject: string, probe: () => Probe): Finding => {
    update(subject);
    return { subject, ...probe() };
  };
  const lld = trial("lld", probeLld);
  const gold = trial("gold", () => probeLink("auto", "ld.gold"));
  const bfd = trial("GNU ld", () => probeLink("auto", "ld.bfd"));
  const working = Object.entries({ gold, bfd, lld }).find(([, { ok }]) => ok)?.[0];
  const problem = whyRecordingFails();
  const findings = [
    lld,
    gold,
    bfd,
    trial("embedded Node", () => probeLink("embed")),
    trial("child Node", () => probeLink("child")),
    { subject: "record", ok: problem === undefined, text: problem ?? "ptrace is allowed" },
    trial("splitting", () => probeSplit(working ?? "bfd")),
    tool("perf", "to read perf.data", "install linux-perf"),
    tool("valgrind", "to profile with callgrind", "install valgrind"),
    hugePages(),
  ];
  return { findings, pluginWorks: gold.ok || bfd.ok };
}

async function doctor(): Promise<void> {
  console.log(
    `tsreorder ${packageVersion()} in ${printable(packageRoot)}, Node ${process.versions.node}`,
  );
  const { findings, pluginWorks } = await withProgress("Trying", examine);
  for (const { subject, ok, text } of findings) {
    console.log(
      `${ok ? colors.green("yes") : colors.yellow("no ")}  ${subject.padEnd(13)}  ${printable(text)}`,
    );
  }
  if (!pluginWorks) process.exitCode = 1;
}

export function addDoctor(program: Command): void {
  program
    .command("doctor")
    .description("Say what this machine can do, and how to fix the rest")
    .addHelpText("after", EXAMPLES)
    .action(doctor);
}
