// `--split` links the files that the plain link would, and splits those that it is sure of.

import { describe, expect } from "vitest";
import { said } from "../support/programs";
import { type Sandbox, test } from "../support/sandbox";
import { addressesIn, LLD_FOLDER } from "../support/ways";
import { compileHot } from "./hot";
import { expectOutcomes, LINKERS, splitting } from "./support";

/** Checks that both links give programs that print the same, and returns what the second said. */
function expectLink(box: Sandbox, linker: string, inputs: string, outcome: string, driver = "gcc") {
  box.run(`${driver} ${inputs} -fuse-ld=${linker} ${linker === "lld" ? LLD_FOLDER : ""} -o plain`);
  const result = box.try(`${driver} ${inputs} ${splitting(linker)} -o app`);
  expect(result.status, result.stderr).toBe(0);
  expect(box.run("./app"), inputs).toBe(box.run("./plain"));
  expectOutcomes(box, { hot: outcome });
  const at = addressesIn(box, "app");
  expect(at.hot >= at.__tsreorder_ordered_start && at.hot < at.__tsreorder_ordered_end).toBe(true);
  return said(result).join("\n");
}

describe.each(["bfd", "gold"])("%s", (linker) => {
  test("passes over a library for another machine", ({ box }) => {
    compileHot(box);
    box.run(`mkdir l32 l64; echo 'int hot(void) { return 1; }' | gcc -m32 -xc -c - -o h32.o
      ar rc l32/libhot.a h32.o; ar rc l64/libhot.a hot.o`);
    expectLink(box, linker, "main.o -Ll32 -Ll64 -lhot", "split");
  });

  test("keeps a thin archive's nested members, and orders them", ({ box }) => {
    compileHot(box);
    box.run("ar rc inner.a hot.o; ar rcT thin.a inner.a main.o; grep -q '/0:' thin.a");
    expect(expectLink(box, linker, "thin.a", "input")).toContain("inside a thin one");
    expectOutcomes(box, { main: "split" });
  });
});

test.for([
  ["bfd", "usr/local/lib64"],
  ["gold", "usr/lib"],
])("%s's default folders are searched in its own order", ([linker, first], { box }) => {
  compileHot(box);
  box.run(`mkdir -p root/usr/local/lib root/${first}
    ar rc root/${first}/libhot.a hot.o; ar rc root/usr/local/lib/libhot.a other.o`);
  expectLink(box, linker, "main.o -Wl,--sysroot=$PWD/root -lhot", "split");
});

test("GNU ld's order of folders decides, with a script's among them", ({ box }) => {
  compileHot(box);
  box.write({ "s.ld": "SEARCH_DIR(one) SECTIONS { .mine : { *(.mine) } } INSERT AFTER .data;" });
  box.run("mkdir one two; ar rc one/libhot.a hot.o; ar rc two/libhot.a other.o");
  expectLink(box, "bfd", "main.o -Wl,-T,s.ld,-Ltwo -lhot", "split");
});

test("an abbreviated -Bstatic counts, and an option that is not understood stops the splitting", ({
  box,
}) => {
  compileHot(box);
  box.run("ar rc libhot.a hot.o; gcc -shared -fPIC -DVALUE=7 hot.c -o libhot.so");
  expectLink(box, "bfd", "main.o -L. -Wl,-Bstat -lhot -Wl,-Bdyn", "split");
  expect(expectLink(box, "gold", "main.o hot.o -Wl,-Ex", "input")).toContain("what '-Ex' does");
});

describe.each(LINKERS)("%s", (linker) => {
  test("keeps members of one name, members that are no objects, and a 64-bit index", ({ box }) => {
    box.needs("llvm-ar-19");
    compileHot(box);
    box.run(`mkdir x; cp main.o x/hot.o; printf odd > notes
      SYM64_THRESHOLD=0 llvm-ar-19 qc lib.a x/hot.o notes hot.o; grep -q SYM64 lib.a`);
    expectLink(box, linker, "lib.a ./lib.a", "split");
    expectOutcomes(box, { main: "split" });
  });

  test("finds a thin archive's members behind a symbolic link", ({ box }) => {
    compileHot(box);
    box.write({ "extra.c": "int extra = 1;", "wrong.c": "int wrong;" });
    box.run(`mkdir -p real/lib; ln -s real/lib link; gcc -c extra.c -o real/extra.o; gcc -c wrong.c -o extra.o
      cp hot.o real; cd real/lib; ar rcT thin.a ../hot.o ../extra.o`);
    expectLink(box, linker, "main.o -Wl,-u,extra link/thin.a", "split");
    expect(addressesIn(box, "app")).toHaveProperty("extra");
  });
});

test("--exclude-libs goes by the name that an archive is linked under", ({ box }) => {
  compileHot(box);
  box.write({ "between.c": "int hot(int); int between(int x) { return hot(x); }" });
  box.run(`objcopy --redefine-sym hot=between main.o; gcc -c between.c
    ar rc libreal.a main.o hot.o; ln -s libreal.a libalias.a`);
  const inputs = "-rdynamic -Wl,--exclude-libs=libalias.a -L. -lreal between.o -lalias";
  box.run(`gcc ${inputs} ${splitting("bfd")} -o app`);
  expect(box.run("nm -D app")).not.toContain("hot");
  expectOutcomes(box, { main: "split", hot: "split" });
});

describe("lld", () => {
  test.for(["bsd", "darwin"])("splits the members of a %s archive", (format, { box }) => {
    box.needs("llvm-ar-19");
    compileHot(box);
    box.run(
      `cp hot.o 'a long name of a member.o'; llvm-ar-19 --format=${format} rc lib.a main.o a*.o`,
    );
    expectLink(box, "lld", "lib.a", "split");
  });

  test("splits an archive with no index, and what stands in --start-lib", ({ box }) => {
    compileHot(box);
    box.run("ar rcS lib.a main.o");
    expectLink(box, "lld", "lib.a -Wl,--start-lib hot.o other.o -Wl,--end-lib", "split");
    expectOutcomes(box, { main: "split" });
  });

  test("leaves a file that is remapped, or whose copy would be", ({ box }) => {
    compileHot(box);
    box.write({ rules: "# A comment\n*/hot.o=other.o\n" });
    expectLink(box, "lld", "main.o hot.o -Wl,--remap-inputs=hot.o=other.o", "input");
    expect(box.run("./app")).toBe("202\n");
    expectOutcomes(box, { main: "split" });
    expect(expectLink(box, "lld", "main.o hot.o -Wl,--remap-inputs-file=rules", "input")).toContain(
      "hot.o is not split, since an option would remap",
    );
  });

  test("orders a library that an object asks for", ({ box }) => {
    box.needs("clang-19");
    compileHot(box);
    box.write({ "asks.c": '#pragma comment(lib, "hot")' });
    box.run("clang-19 -c asks.c; ar rc libhot.a hot.o");
    expectLink(box, "lld", "main.o asks.o -L.", "input");
  });

  test("sees the inputs in a response file that is a pipe", ({ box }) => {
    box.needs("clang-19");
    compileHot(box);
    expectLink(box, "lld", "-Wl,@<(echo main.o hot.o)", "split", "clang-19");
  });

  test("leaves a script that is a pipe for the linker to read", ({ box }) => {
    compileHot(box);
    box.run(`gcc main.o -Wl,-T,<(echo 'INPUT(hot.o)') ${splitting("lld")} -o app`);
    expect(box.run("./app")).toBe("102\n");
  });

  test("links under --chroot, where it could not open the front's files", ({ box }) => {
    compileHot(box);
    box.run(`gcc -nostdlib -shared -Wl,--chroot,.,/hot.o ${splitting("lld")} -o lib.so`);
    expect(box.run("nm -D lib.so")).toContain("T hot");
  });
});
