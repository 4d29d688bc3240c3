import { readdirSync } from "node:fs";
import { expect } from "vitest";
import { readScript } from "../../../lib/linker/script/read";
import { test } from "../../support/sandbox";

test("every script that GNU ld ships is read, and has its .text", ({ box }) => {
  const folder = box.run("dirname /usr/lib/x86_64-linux-gnu/ldscripts/elf_x86_64.x").trim();
  box.needs(folder);
  for (const name of readdirSync(folder)) {
    const { statements } = readScript(`${folder}/${name}`);
    expect(statements, name).toContainEqual(expect.objectContaining({ name: ".text" }));
  }
});

test("inputs, with groups, AS_NEEDED and search folders", ({ box }) => {
  box.write({
    s: `/* GNU ld script */ OUTPUT_FORMAT(elf64-x86-64) SEARCH_DIR("/a b")
      GROUP ( /lib/libc.so.6 AS_NEEDED ( -lm, "x y.a" ) ) INPUT(a.o,b.o)`,
  });
  expect(readScript(box.path("s"))).toMatchObject({
    hasSections: false,
    searchDirs: ["/a b"],
    inputs: [
      {
        isGroup: true,
        files: [
          { name: "/lib/libc.so.6", asNeeded: false },
          { name: "-lm", asNeeded: true },
          { name: "x y.a", asNeeded: true },
        ],
      },
      { isGroup: false, files: [{ name: "a.o" }, { name: "b.o" }] },
    ],
  });
});

test("sections, however tightly written, and INCLUDE at each level", ({ box }) => {
  box.write({
    s: "MEMORY{rom(rx):o=0,l=1M} INCLUDE top",
    "dir/top": `SECTIONS{.=0x100;INCLUDE "middle" OVERLAY 4:AT(8){.one{a.o(.text)}}>rom
      /DISCARD/:{*(.note*)}}INSERT AFTER .text;`,
    "dir/middle": ".text 0x10(NOLOAD):ALIGN(4){_s=.;INCLUDE inner .+=4;}>rom AT>rom :code =0x90,",
    "dir/inner": `KEEP(*/boot.a:*(SORT_BY_NAME(.text.a*)/* } */EXCLUDE_FILE(*x.o y.o).text))
      PROVIDE(_e = .); LONG(1) start.o`,
  });
  const script = readScript(box.path("s"), [box.path("dir")]);
  expect(script).toMatchObject({ hasSections: true, inserts: true });
  expect(script.included).toHaveLength(3);
  expect(script.statements).toMatchObject([
    { symbol: ".", expression: "0x100" },
    {
      name: ".text",
      address: "0x10(NOLOAD)",
      attributes: "ALIGN(4)",
      region: "rom",
      isLoadedElsewhere: true,
      items: [
        { symbol: "_s", expression: "." },
        {
          file: "*/boot.a:*",
          isSorted: true,
          sections: [
            { glob: ".text.a*", except: [] },
            { glob: ".text", except: ["*x.o", "y.o"] },
          ],
        },
        { symbol: "_e" },
        { kind: "data" },
        { file: "start.o", sections: [{ glob: "*" }] },
        { symbol: ".", expression: "4" },
      ],
    },
    { name: ".one", isLoadedElsewhere: true, items: [{ file: "a.o" }] },
    { name: "/DISCARD/" },
  ]);
});

test.for([
  ["SECTIONS {\n .text : { *(.text", /s:2: it ends too soon/],
  ["INCLUDE absent", /cannot find absent/],
  ["INCLUDE s", /nested too deeply/],
  ["BC\xc0\xde", /BC is no command/],
] as [string, RegExp][])("%j is refused", ([text, message], { box }) => {
  box.write({ s: text });
  expect(() => readScript(box.path("s"))).toThrow(message);
});
