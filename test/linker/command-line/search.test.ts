// The search for a library, on random command lines, against what each linker's --trace says it took.

import { expect, onTestFinished } from "vitest";
import { LinkFlags } from "../../../lib/linker/command-line/flags";
import { type Sandbox, test } from "../../support/sandbox";
import { NAMES, PROGRAMS, picker, run } from "./linkers";

const CASES = Number(process.env.SEARCH_CASES ?? 60);
const FOLDERS =
  "a b both so i386 x32 arm so32 script32 unneeded mixed text thin32 empty none b/ =/a $SYSROOT/b".split(
    " ",
  );

function makeLibraries(box: Sandbox) {
  box.write({
    "f.s": ".globl f\nf: .byte 0\n",
    "g.s": ".globl g\ng: .byte 0\n",
    "main.s": ".globl _start\n_start: .quad f\n",
    notes: "not an object\n",
    "script32/libq.so": "OUTPUT_FORMAT(elf32-i386)\nINPUT(i386/libq.a)\n",
    "insert.ld": "SEARCH_DIR(b) SECTIONS { .mine : { *(.mine) } } INSERT AFTER .text;",
    "whole.ld": "SEARCH_DIR(a) SECTIONS { .text : { *(.text) } }",
    "implicit.ld": "SEARCH_DIR(both)",
  });
  box.run(`as f.s -o f.o; as main.s -o main.o; as --32 f.s -o f32.o; as --32 g.s -o g32.o
    as --x32 f.s -o fx32.o; aarch64-linux-gnu-as f.s -o farm.o
    ld.bfd -shared f.o -o f.so; ld.bfd -shared -m elf_i386 f32.o -o f32.so
    lib() { mkdir -p $1; ar rc $1/libq.a \${@:2}; }
    for each in a b both so32 script32 root/a root/b root/usr/lib root/usr/local/lib root/usr/local/lib64
      do lib $each f.o; done
    lib i386 f32.o; lib x32 fx32.o; lib arm farm.o; lib unneeded g32.o; lib mixed g32.o f.o
    lib text notes f32.o; lib empty; mkdir so thin32; ar rcT thin32/libq.a f32.o
    cp f.so so/libq.so; cp f.so both/libq.so; cp f32.so so32/libq.so`);
}

function randomLine(linker: string, { pick, several }: ReturnType<typeof picker>) {
  const own = {
    ld: "-a archive|-a default|-Bstat|-non_shared|-call_shared|-T insert.ld|-dT whole.ld|-Y P,b:a|--library-p both",
    gold: "-Y b|-Y /a|--sysroot root|-N --no-omagic",
    lld: "-non_shared|-call_shared|-T insert.ld|--default-script whole.ld|--sysroot root",
  }[linker];
  const common =
    "-Bstatic|-Bdynamic|-dn|-dy|-static|-N|-n|-nostdlib|--sysroot=root|--sysroot=root|-T whole.ld|" +
    "implicit.ld|--push-state -Bstatic --pop-state|-Bstatic --push-state -Bdynamic --pop-state";
  const one = () => pick([`-L${pick(FOLDERS)}`, pick(`${common}|${own}`.split("|"))]);
  const library = pick(["-lq", "-lq", "-l q", "--library=q", "-l:libq.a"]);
  const line = [
    "main.o",
    ...several(7, one),
    library,
    ...several(4, one),
    ...several(1, () => "-Lb"),
  ];
  return line.join(" ").split(" ");
}

test.for(NAMES)("a library that we are sure of is the one that %s takes", (name, { box }) => {
  box.needs(PROGRAMS[name], "aarch64-linux-gnu-as");
  makeLibraries(box);
  const before = process.cwd();
  process.chdir(box.dir);
  onTestFinished(() => process.chdir(before));
  const ask = (args: readonly string[]) => run(box, PROGRAMS[name], args).printed;
  const random = picker(21);
  let [linked, sure] = [0, 0];
  for (let count = 0; count < CASES; count++) {
    const line = randomLine(name, random);
    const flags = new LinkFlags(line, { name, ask });
    const found = flags.inputs().find(({ path }) => path.includes("libq."));
    const isSure = found !== undefined && !flags.doubtAbout(found);
    const { status, printed } = run(box, PROGRAMS[name], [...line, "--trace"]);
    // Where the plain link fails, there is no program to break.
    if (status !== 0) continue;
    const [taken] = /^\S*libq\.(a|so)/m.exec(printed) ?? [];
    linked++;
    if (!isSure) continue;
    sure++;
    expect(found.path, line.join(" ")).toBe(taken);
  }
  expect(linked).toBeGreaterThan(CASES / 4);
  expect(sure).toBeGreaterThan(0.7 * linked);
});

test("a linker that cannot be asked leaves a library in its own folders in doubt", ({ box }) => {
  box.write({ "usr/lib/libq.a": "!<arch>\n" });
  for (const ask of [undefined, () => "something else"]) {
    const flags = new LinkFlags([`--sysroot=${box.dir}`, "-lq"], { name: "ld", ask });
    expect(flags.inputs().map((input) => flags.doubtAbout(input))).toEqual([
      "the linker's own folders are not known",
    ]);
  }
});
