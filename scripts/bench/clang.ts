// A C++ compiler, linked from Debian's static clang and LLVM libraries. They were built with
// function sections, so only `main` has to be compiled.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { CACHE, cached, INPUTS, progress, run, wordsFrom } from "./shell";
import { LLVM, saveLinkInputs, type Workload } from "./workload";

export function compiling(file: string): string[] {
  return ["-std=c++17", "-O2", join(INPUTS, file)];
}

export async function buildClang(): Promise<Workload> {
  const dir = join(CACHE, "clang");
  const config = join(LLVM, "bin", "llvm-config");
  const source = join(INPUTS, "compiler.cc");
  const object = join(dir, "compiler.o");
  const flags = [
    ...(await wordsFrom([config, "--cxxflags"])),
    `-DCLANG_PATH="${LLVM}/bin/clang++"`,
    "-O1",
    "-ffunction-sections",
  ];
  await cached(
    object,
    [source, ...flags, ...(await wordsFrom([config, "--version"]))],
    async () => {
      progress("clang: compiling its main function");
      await run(["g++", ...flags, "-c", source, "-o", object]);
    },
  );

  const clangLibraries = readdirSync(join(LLVM, "lib"))
    .filter((name) => /^libclang[A-Z].*\.a$/.test(name))
    .sort()
    .map((name) => join(LLVM, "lib", name));
  saveLinkInputs(dir, [
    object,
    "-Wl,--gc-sections",
    "-Wl,--start-group",
    ...clangLibraries,
    ...(await wordsFrom([config, "--link-static", "--libfiles"])),
    "-Wl,--end-group",
    "-Wl,--as-needed",
    ...(await wordsFrom([config, "--link-static", "--system-libs"])),
  ]);
  return {
    name: "clang",
    dir,
    train: compiling("train.cc"),
    measure: compiling("measure.cc"),
    startup: compiling("startup.cc"),
    boltFlags: ["-split-eh"],
  };
}
