import { expect } from "vitest";
import { parseArguments } from "../../../lib/linker/command-line/arguments";
import { LinkFlags } from "../../../lib/linker/command-line/flags";
import { test } from "../../support/sandbox";

test.for([
  ["-ldata -l text --library=bss", "library:data library:text library:bss"],
  [
    "-Ttext 0x10 -Ttext-segment=4 -Tx.ld -T y.ld",
    "Ttext:0x10 Ttext-segment:4 script:x.ld script:y.ld",
  ],
  [
    "-export-dynamic -emain -e _go -eh-frame-hdr",
    "export-dynamic: entry:main entry:_go eh-frame-hdr:",
  ],
  ["-o a.o -oout --oformat binary b.o", "output:a.o output:out oformat:binary :b.o"],
  ["-R x.o -rpath /lib -soname y.o -h z.o", "just-symbols:x.o rpath:/lib soname:y.o soname:z.o"],
  ["-plugin-opt -pass-through=-lc -z now -zrelro", "plugin-opt:-pass-through=-lc z:now z:relro"],
  [
    "-melf_x86_64 -mllvm -x --lto-O2 --build-id a.o",
    "emulation:elf_x86_64 mllvm:-x lto-O2: build-id: :a.o",
  ],
  [
    "--whole-arch -no-whole --dependency-f x.d --outp y -( -M",
    "whole-archive: no-whole-archive: dependency-file:x.d output:y start-group: print-map:",
  ],
])("%s is taken apart", ([line, parts]) => {
  const args = parseArguments(line.split(" "));
  expect(args.map(({ name, value }) => `${name}:${value}`).join(" ")).toBe(parts);
  expect(args.flatMap(({ words }) => words).join(" ")).toBe(line);
});

test("the inputs are those that GNU ld opens", ({ box }) => {
  box.write({
    "f.c": "static int f;",
    "root/usr/lib/libgroup.so": "/* */ GROUP ( /usr/lib/libs.so AS_NEEDED ( -lboth ) near.o )",
  });
  box.run(`gcc -c f.c; cp f.o root/usr/lib/near.o; cp f.o raw.o; cp f.o lazy.o; mkdir one two
    gcc -shared f.o -o two/libboth.so; cp two/libboth.so root/usr/lib/libs.so; cp two/libboth.so two/libfirst.so
    ar rc two/libboth.a f.o; ar rc one/libfirst.a f.o; ar rcT thin.a f.o`);
  const line =
    `--sysroot=@/root -L @/one -L@/two -L=/usr/lib @/f.o -lfirst --push-state -Bstatic -lboth
    --whole-archive @/thin.a --pop-state -lgroup -b binary @/raw.o -b elf64-x86-64 -l:libboth.a`
      .replaceAll("@", box.dir)
      .split(/\s+/);
  const inputs = new LinkFlags(line).inputs();
  const opened = box
    .run(`ld.bfd -shared --verbose ${line.join(" ")}`)
    .matchAll(/^attempt to open (.*) succeeded/gm);
  const real = (paths: string[]) => [
    ...new Set(box.run(`realpath ${paths.join(" ")}`).split("\n")),
  ];
  expect(real(inputs.map(({ path }) => path))).toEqual(real([...opened].map(([, path]) => path)));
  expect(
    inputs.map(
      ({ kind, isWhole, isFromScript }) => kind + (isWhole ? "!" : "") + (isFromScript ? "*" : ""),
    ),
  ).toEqual("object archive archive thin! script shared* shared* object* other archive".split(" "));
});
