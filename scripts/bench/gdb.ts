// gdb, compiled by GCC from Debian's gdb-source. It is C++ that throws: every failed command is an
// exception. It examines a program's debug information, and runs nothing.

import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import { CACHE, cached, INPUTS, progress, run } from "./shell";
import { saveLinkInputs, type Workload } from "./workload";

const TARBALL = "/usr/src/gdb.tar.xz";
const SFRAME = "../libsframe/.libs/libsframe.a";
const FLAGS = "-O2 -ffunction-sections";
const LEFT_OUT = [
  ..."nls tui sim gdbserver werror source-highlight unit-tests"
    .split(" ")
    .map((x) => `--disable-${x}`),
  ..."python guile debuginfod babeltrace lzma zstd expat mpfr intel-pt xxhash libunwind-ia64"
    .split(" ")
    .map((x) => `--without-${x}`),
];

async function compile(dir: string, words: string): Promise<void> {
  progress("gdb: compiling it, which takes a quarter of an hour on two cores");
  const cwd = join(dir, "build");
  mkdirSync(cwd, { recursive: true });
  await run(["tar", "-xf", TARBALL, "-C", dir]);
  const variables = [`CFLAGS=${FLAGS}`, `CXXFLAGS=${FLAGS}`, "MAKEINFO=true"];
  await run([join(dir, "gdb", "configure"), ...LEFT_OUT, ...variables], { cwd });
  await run(["make", `-j${availableParallelism()}`, "all-gdb", "MAKEINFO=true"], { cwd });
  // Has make print the arguments of the link, and not run it.
  rmSync(join(cwd, "gdb", "gdb"));
  await run(["make", "-C", "gdb", "gdb", `CC_LD=printf '%s\\n' >'${words}'`], { cwd });
}

async function examining(dir: string, name: string): Promise<string[]> {
  const source = join(INPUTS, `${name}.cc`);
  const program = join(dir, `${name}.debuggee`);
  const flags = ["-std=c++17", "-O1", "-g", "-fkeep-inline-functions", "-shared", "-fPIC"];
  await cached(program, [source, ...flags], async () => {
    await run(["g++", ...flags, source, "-o", program]);
  });
  const commands = readFileSync(join(INPUTS, `${name}.gdb`), "utf8")
    .trim()
    .split("\n");
  // A file of commands would end at the first that fails.
  const given = commands.flatMap((command) => ["-ex", command]);
  return ["-nx", "-batch", "-iex", "maint set worker-threads 0", ...given, program];
}

export async function buildGdb(): Promise<Workload> {
  const dir = join(CACHE, "gdb");
  const words = join(dir, "link.txt");
  await cached(words, [TARBALL, FLAGS, ...LEFT_OUT], () => compile(dir, words));
  const inBuild = (word: string): string => resolve(dir, "build", "gdb", word);
  saveLinkInputs(
    dir,
    readFileSync(words, "utf8")
      .replace("-o\ngdb\n", "")
      .split("\n")
      .filter((word) => word && !word.startsWith("-L"))
      // libtool keeps the real archive in .libs.
      .map((word) => word.replace(/([^/]+)\.la$/, ".libs/$1.a"))
      // It would also add what that archive depends on.
      .flatMap((word) => (word.endsWith("libbfd.a") ? [word, SFRAME] : word))
      .map((word) => (existsSync(inBuild(word)) ? inBuild(word) : word)),
  );
  return {
    name: "gdb",
    dir,
    train: await examining(dir, "train"),
    measure: await examining(dir, "measure"),
    startup: ["-nx", "-batch", "-ex", "print 1"],
  };
}
