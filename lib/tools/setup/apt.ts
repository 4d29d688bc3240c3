// Downloads and unpacks Debian packages with no root, by giving apt a state folder of its own.

import { execFile } from "node:child_process";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { TsreorderError } from "../../support/errors";

export class PrivateApt {
  private readonly downloads: string;
  private readonly settings: string[];

  /** Everything is kept under `folder`. `source`, a line of sources.list, replaces the machine's. */
  constructor(folder: string, source?: string) {
    this.downloads = join(folder, "debs");
    for (const part of ["debs", "lists/partial", "cache/archives/partial"]) {
      mkdirSync(join(folder, part), { recursive: true });
    }
    // The machine's hooks would tidy the machine's own cache.
    const overrides = join(folder, "apt.conf");
    writeFileSync(
      overrides,
      ["Pre-Invoke", "Post-Invoke", "Post-Invoke-Success"]
        .map((hook) => `#clear APT::Update::${hook};\n`)
        .join(""),
    );
    this.settings = [
      `-c=${overrides}`,
      `-o=Dir::State::Lists=${join(folder, "lists")}`,
      `-o=Dir::Cache=${join(folder, "cache")}`,
      "-o=Dir::Cache::pkgcache=pkgcache.bin",
      "-o=Debug::NoLocking=1",
      "-o=Acquire::Languages=none",
    ];
    if (source === undefined) return;
    const sources = join(folder, "sources.list");
    writeFileSync(sources, `${source}\n`);
    this.settings.push(`-o=Dir::Etc::SourceList=${sources}`, "-o=Dir::Etc::SourceParts=/dev/null");
  }

  /** Returns apt's complaint if some list could not be fetched; the others may be enough. */
  async update(): Promise<string> {
    try {
      return (await this.run("apt-get", [...this.settings, "-qq", "update"])).stderr;
    } catch (error) {
      if ((error as TsreorderError).code === "UNSUPPORTED") throw error;
      return (error as Error).message;
    }
  }

  async namesStartingWith(prefix: string): Promise<string[]> {
    const { stdout } = await this.run("apt-cache", [...this.settings, "pkgnames", prefix]);
    return stdout.split("\n").filter(Boolean);
  }

  async dependenciesOf(name: string): Promise<string[]> {
    const { stdout } = await this.run("apt-cache", [...this.settings, "depends", name]);
    return [...stdout.matchAll(/^ +(?:Pre)?Depends: ([a-z0-9][^\s:]*)/gm)].map((match) => match[1]);
  }

  async isInstalled(name: string): Promise<boolean> {
    const query = this.run("dpkg-query", ["--status", name]);
    return query.then(
      ({ stdout }) => /^Status: .* installed$/m.test(stdout),
      () => false,
    );
  }

  async unpack(names: readonly string[], into: string): Promise<void> {
    await this.run("apt-get", [...this.settings, "-qq", "download", ...names]);
    for (const file of readdirSync(this.downloads)) await this.run("dpkg-deb", ["-x", file, into]);
  }

  private async run(tool: string, args: string[]): Promise<{ stdout: string; stderr: string }> {
    try {
      const env = { ...process.env, LC_ALL: "C" };
      return await promisify(execFile)(tool, args, { cwd: this.downloads, env });
    } catch (error) {
      const { code, stderr } = error as { code?: unknown; stderr?: string };
      if (code !== "ENOENT") {
        throw new TsreorderError("IO", `${tool} failed: ${stderr?.trim()}\ncheck the network`);
      }
      throw new TsreorderError(
        "UNSUPPORTED",
        `setup needs ${tool}, as on Debian and Ubuntu; elsewhere install the distribution's ` +
          "libnode (nodejs-libs), or go without: the plugin then starts node as a child",
      );
    }
  }
}
