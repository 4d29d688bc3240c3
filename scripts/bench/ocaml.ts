// OCaml's native-code compiler, linked from Debian's compiler libraries, which have function
// sections. Its code is unlike the others': small functions, tail calls and a garbage collector.
// It compiles modules of its own standard library.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, cached, progress, run, wordsFrom } from "./shell";
import { saveLinkInputs, type Workload } from "./workload";

const TRAIN = ["format", "scanf", "map", "hashtbl", "arg", "bytes"];
const MEASURE = ["camlinternalFormat", "set"];

export async function buildOcaml(): Promise<Workload> {
  const dir = join(CACHE, "ocaml");
  const [home] = await wordsFrom(["ocamlopt", "-where"]);
  const library = (name: string): string => join(home, "compiler-libs", name);
  const startup = join(dir, "startup.o");
  await cached(startup, await wordsFrom(["ocamlopt", "-version"]), async () => {
    progress("ocamlopt: generating its start-up code");
    const modules = ["ocamlcommon.cmxa", "ocamloptcomp.cmxa", "optmain.cmx"].map(library);
    await run(["ocamlopt", "-dstartup", ...modules, "-o", "stock"], { cwd: dir });
    await run(["as", "stock.startup.s", "-o", startup], { cwd: dir });
  });
  saveLinkInputs(dir, [
    startup,
    join(home, "std_exit.o"),
    ...["optmain.o", "ocamloptcomp.a", "ocamlcommon.a"].map(library),
    join(home, "stdlib.a"),
    join(home, "libasmrun.a"),
    "-Wl,--as-needed",
    "-lm",
  ]);

  // It stops short of assembly, which is another program's work, and saves what it has by then.
  const compiling = (name: string, modules: readonly string[]): string[] => {
    const source = join(dir, `${name}.ml`);
    const texts = modules.map((module) => readFileSync(join(home, `${module}.ml`), "utf8"));
    writeFileSync(source, texts.map((text, i) => `module M${i} = struct\n${text}\nend\n`).join(""));
    const stages = ["-stop-after", "scheduling", "-save-ir-after", "scheduling"];
    return ["-w", "-a", ...stages, "-o", `${name}.cmx`, "-c", source];
  };
  return {
    name: "ocamlopt",
    dir,
    train: compiling("train", TRAIN),
    measure: compiling("measure", MEASURE),
    startup: compiling("empty", []),
  };
}
