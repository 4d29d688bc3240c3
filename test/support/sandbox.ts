// The one helper behind the tests: a scratch folder in which to compile, link and look.

import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { test as base } from "vitest";

export const root = resolve(__dirname, "..", "..");
export const plugin = join(root, "tsreorder.so");
export const cli = join(root, "dist", "cli", "main.js");

export class Sandbox {
  readonly dir = mkdtempSync(join(tmpdir(), "tsreorder-test-"));
  /** Commands see $PLUGIN, and `tsreorder` as a shell function. */
  env: Record<string, string | undefined> = { ...process.env, LC_ALL: "C", PLUGIN: plugin };

  constructor(private readonly skip: (why: string) => void) {
    // Only slows each start of Node.
    delete this.env.NODE_EXTRA_CA_CERTS;
  }

  /** Skips the test, naming the tool, where one is missing. In CI that is a failure. */
  needs(...tools: string[]) {
    const missing = tools.filter((tool) =>
      tool.startsWith("/") ? !existsSync(tool) : this.try(`command -v ${tool}`).status !== 0,
    );
    if (missing.length === 0) return;
    const why = `this test needs ${missing.join(", ")}`;
    if (process.env.CI) throw new Error(why);
    this.skip(why);
  }

  path(name: string) {
    return resolve(this.dir, name);
  }

  write(files: Record<string, string | Uint8Array>) {
    for (const [name, contents] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true });
      writeFileSync(this.path(name), contents);
    }
  }

  read(name: string) {
    return readFileSync(this.path(name), "utf8");
  }

  bytes(name: string) {
    return readFileSync(this.path(name));
  }

  exists(name: string) {
    return existsSync(this.path(name));
  }

  /** Runs a bash script, which stops at its first failure. */
  try(script: string) {
    const prelude = `set -eo pipefail; tsreorder() { '${process.execPath}' '${cli}' "$@"; }`;
    const { status, signal, stdout, stderr } = spawnSync("bash", ["-c", `${prelude}\n${script}`], {
      cwd: this.dir,
      env: this.env,
      encoding: "utf8",
      timeout: 280_000,
      maxBuffer: 1 << 28,
    });
    return { status, signal, stdout, stderr };
  }

  /** Runs a bash script that must succeed, and returns its standard output. */
  run(script: string) {
    const result = this.try(script);
    if (result.status !== 0) {
      throw new Error(`status ${result.status ?? result.signal}: ${script}\n${result.stderr}`);
    }
    return result.stdout;
  }

  /** A binary's code symbols by address, according to nm. */
  symbols(binary: string) {
    return this.run(`nm -n '${binary}'`)
      .split("\n")
      .map((line) => /^([0-9a-f]+) [TtWwi] (.*)$/.exec(line))
      .filter((match) => match !== null)
      .map(([, address, name]) => ({ name, address: Number.parseInt(address, 16) }));
  }

  /** Those of `names` that the binary has, in address order. */
  order(binary: string, names: string[]) {
    const wanted = new Set(names);
    return this.symbols(binary)
      .map((symbol) => symbol.name)
      .filter((name) => wanted.has(name));
  }

  /** Whether the binary has all of `names`, with no other function among them. */
  together(binary: string, names: string[]) {
    const symbols = this.symbols(binary);
    const inside = symbols.filter((symbol) => names.includes(symbol.name));
    const addresses = new Set(inside.map((symbol) => symbol.address));
    const [first, last] = [Math.min(...addresses), Math.max(...addresses)];
    return (
      names.every((name) => inside.some((symbol) => symbol.name === name)) &&
      symbols.every(({ address }) => address < first || address > last || addresses.has(address))
    );
  }

  remove() {
    rmSync(this.dir, { recursive: true, force: true });
  }
}

/** vitest's `test`, with a fresh sandbox as `box`. */
export const test = base.extend<{ box: Sandbox }>({
  box: async ({ skip }, use) => {
    const box = new Sandbox(skip);
    await use(box);
    box.remove();
  },
});

/** gcc and clang flags that link through the plugin with these options. */
export function withPlugin(options: string[], linker = "gold") {
  const passed = options.map((option) => `-Xlinker '--plugin-opt=${option}'`);
  return [`-fuse-ld=${linker}`, '-Wl,-plugin,"$PLUGIN"', ...passed].join(" ");
}
