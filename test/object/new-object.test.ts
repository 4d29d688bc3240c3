// Objects made from nothing, in each class and byte order, as readelf and GNU ld see them.

import { expect } from "vitest";
import { SHF_ALLOC, SHF_WRITE, SHT_PROGBITS } from "../../lib/object/elf/constants";
import { openElf } from "../../lib/object/elf/file";
import { FIRST_NEW_SECTION, FIRST_NEW_SYMBOL, makeObject } from "../../lib/object/elf/new-object";
import { test } from "../support/sandbox";

/** The binutils, the assembler's and the linker's flags, and the relocation for 32 absolute bits. */
test.for([
  ["x86_64", "", "", 10, "78563412"],
  ["x86_64", "--x32", "-m elf32_x86_64", 10, "78563412"],
  ["aarch64", "", "", 258, "78563412"],
  ["s390x", "", "", 4, "12345678"],
  ["s390x", "-m31", "-m elf_s390", 4, "12345678"],
] as const)("an object for %s %s links, with its symbols and relocations", (row, { box }) => {
  const [target, asFlags, ldFlags, type, stored] = row;
  const tool = (name: string) => `${target}-linux-gnu-${name}`;
  box.needs(tool("ld"));
  box.write({ "like.s": '.section .note.GNU-stack,"",%progbits\n' });
  box.run(`${tool("as")} ${asFlags} like.s -o like.o`);
  const data = { type: SHT_PROGBITS, flags: SHF_ALLOC | SHF_WRITE };
  const relocations = [{ offset: 4, type, symbol: FIRST_NEW_SYMBOL + 1, addend: -8 }];
  box.write({
    "made.o": makeObject(
      openElf(box.path("like.o")),
      [
        { ...data, name: ".data.odd", contents: Buffer.from("abc") },
        { ...data, name: ".data.table", alignment: 64, contents: Buffer.alloc(8), relocations },
      ],
      [
        { name: "table", section: FIRST_NEW_SECTION + 1 },
        { name: "outside", section: 0 },
      ],
    ),
  });

  const { stdout, stderr } = box.try("readelf -aW made.o");
  expect(stderr).toBe("");
  expect(stdout).toMatch(/NOTYPE +GLOBAL +HIDDEN +4 table\n.* GLOBAL +HIDDEN +UND outside/);
  expect(stdout).toMatch(/^0+4 .* R_\w+32 .* outside - 8$/m);
  expect(stdout).toContain(".note.GNU-stack");

  box.run(`${tool("ld")} ${ldFlags} --fatal-warnings -e 0 --defsym outside=0x12345680 like.o made.o -o app
    ${tool("objcopy")} -O binary -j .data app data`);
  expect(box.bytes("data").toString("hex")).toBe(`616263${"00".repeat(64 - 3 + 4)}${stored}`);
});

test("an object for i686 has the security properties of the one that it is like", ({ box }) => {
  box.needs("i686-linux-gnu-ld");
  box.write({ "like.c": "void _start(void) {}" });
  box.run("gcc -m32 -fno-pic -fcf-protection=full -c like.c");
  box.write({ "made.o": makeObject(openElf(box.path("like.o")), [], []) });
  const linked = box.run("i686-linux-gnu-ld like.o made.o -o app; readelf -nlW app");
  expect(linked).toContain("IBT, SHSTK");
  expect(linked).toMatch(/GNU_STACK .* RW /);
});
