// Small programs whose functions a test can tell apart and find again.

import { expect } from "vitest";
import { type Sandbox, withPlugin } from "./sandbox";

export const HOSTS = ["embed", "child"];
export const LINKERS = ["gold", "bfd"];

/** C functions that are neither inlined nor alike. */
export function functions(names: string[], qualifier = "") {
  const factor = (name: string) => [...name].reduce((n, c) => (n * 31 + c.charCodeAt(0)) % 9973, 7);
  return names
    .map(
      (n) =>
        `${qualifier} __attribute__((noinline)) int ${n}(int x) { return x * ${factor(n)} + 1; }\n`,
    )
    .join("");
}

/** A `main` that calls each function and prints the sum. */
export function mainCalling(names: string[]) {
  return `int printf(const char *, ...);
    ${names.map((name) => `int ${name}(int);`).join(" ")}
    int main(int n, char **v) { printf("%d\\n", ${names.map((name) => `${name}(n)`).join(" + ")}); }\n`;
}

/** C source for a `.gnu.callgraph.text.*` section: a Function record, then the given strings. */
export function callGraph(name: string, ...strings: (string | number)[]) {
  return rawSection(`.gnu.callgraph.text.${name}`, [`Function ${name}`, ...strings]);
}

export function rawSection(section: string, strings: (string | number)[]) {
  const lines = [
    `.pushsection ${section},"e"`,
    ...strings.map((s) => `.string "${s}"`),
    ".popsection",
  ];
  return `__asm__(${JSON.stringify(lines.join("\n"))});\n`;
}

/** Six functions, of which `HOT` are scattered through the source, and `hot.txt` says so. */
export const ALL = ["h1", "c1", "h2", "c2", "h3", "c3"];
export const HOT = ["h1", "h2", "h3"];
export const HOT_PROFILE = "h1 h2 1000\nh2 h3 500\n";

export function writeSample(box: Sandbox) {
  box.write({ "lib.c": functions(ALL), "main.c": mainCalling(ALL), "hot.txt": HOT_PROFILE });
}

export function compileSample(box: Sandbox) {
  writeSample(box);
  box.run("gcc -O1 -fPIC -ffunction-sections -c lib.c main.c");
}

/** What a link printed, less GNU ld's remark on any script that a plugin adds. */
export function said({ stdout, stderr }: { stdout: string; stderr: string }) {
  return `${stdout}${stderr}`
    .split("\n")
    .filter(
      (line) => line && !/did you forget -T|^collect2:|^clang.*linker command failed/.test(line),
    );
}

/**
 * Runs a link command twice, to `control` without the plugin and to `app` with it. Expects that the
 * two print the same, and that only `app` has the `hot` functions together. Returns what was said.
 */
export function expectOrdered(
  box: Sandbox,
  command: string,
  { hot = HOT, options = ["profile=hot.txt"], linker = "gold" } = {},
) {
  box.run(`${command} -fuse-ld=${linker} -o control`);
  const link = box.try(`${command} ${withPlugin(options, linker)} -o app`);
  expect(link.status, link.stderr).toBe(0);
  expect(box.run("./app")).toBe(box.run("./control"));
  expect(box.together("control", hot)).toBe(false);
  expect(box.together("app", hot), box.run("nm -n app | grep -i ' [tw] ' | tail -40")).toBe(true);
  return said(link);
}

/** Expects a link to `app` to fail with one line that matches, and to leave no output. */
export function expectFailure(box: Sandbox, command: string, message: RegExp) {
  const link = box.try(`${command} -o app`);
  expect(said(link)).toEqual([expect.stringMatching(message)]);
  expect(said(link)[0]).toContain("tsreorder: ");
  expect(link.status).toBe(1);
  expect(link.stderr).not.toMatch(/terminated with signal/);
  expect(box.exists("app")).toBe(false);
}
