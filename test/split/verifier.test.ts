// The verifier against copies that were damaged after they were written.

import { expect } from "vitest";
import { ObjectFile } from "../../lib/rewrite/object";
import { splitObject } from "../../lib/split/object";
import { verifyObject } from "../../lib/split/verify/object";
import { decode, Kind } from "../../lib/x86/decode";
import { type Sandbox, test } from "../support/sandbox";
import { BRANCHY, THROWING, wantAll } from "./support";

function split(box: Sandbox, source: string, name: string) {
  box.write({ "a.cc": source });
  box.run("g++ -O2 -fPIC -ffunction-sections -c a.cc");
  const before = box.bytes("a.o");
  const after = splitObject(before, "a.o", wantAll(before, 11)).bytes as Buffer;
  const { elf } = new ObjectFile(after, "after");
  const names = [...elf.sectionTypes.keys()].map((index) => elf.sectionName(index));
  const copies = new Map(
    names.flatMap((each, copy) => {
      const own = /^\.text\.copy(\..*)/.exec(each)?.[1];
      return own
        ? [
            [
              names.findIndex((other) => [`.text${own}`, `.text.startup${own}`].includes(other)),
              copy,
            ] as const,
          ]
        : [];
    }),
  );
  expect(verifyObject(before, after, copies)).toEqual(new Map());
  const bytesOf = (section: string) => elf.sectionContents(names.indexOf(section));
  /** What is said of the function once one byte of a section has these bits flipped. */
  const damage = (section: string, offset: number, bits: number) => {
    const damaged = Buffer.from(after);
    damaged[bytesOf(section).byteOffset - after.byteOffset + offset] ^= bits;
    return verifyObject(before, damaged, copies).get(names.indexOf(`.text.${name}`));
  };
  return {
    bytesOf,
    damage,
    oldSize: (section: string) =>
      new ObjectFile(before, "a.o").elf.sectionSize(names.indexOf(section)),
  };
}

test("any changed bit of an instruction, a jump or a relocation is found", ({ box }) => {
  const { bytesOf, damage } = split(box, BRANCHY, "_Z4worki");
  const [copy, table] = [".text.copy._Z4worki", ".rela.text.copy._Z4worki"];
  const { count, kinds, offsets } = decode(bytesOf(copy)) as NonNullable<ReturnType<typeof decode>>;
  const relocated = Array.from({ length: bytesOf(table).length / 24 }, (_, at) =>
    bytesOf(table).readUInt32LE(24 * at),
  );
  expect([count > 20, relocated.length > 5]).toEqual([true, true]);
  for (let at = 0; at < count; at++) {
    if (kinds[at] === Kind.Nop) continue;
    for (let byte = offsets[at]; byte < offsets[at + 1]; byte++) {
      // The linker overwrites these.
      if (relocated.some((offset) => byte >= offset && byte < offset + 4)) continue;
      for (const bit of [1, 16])
        expect(damage(copy, byte, bit), `byte ${byte}, bit ${bit}`).toBeDefined();
    }
  }
  for (const at of relocated.keys()) {
    for (const field of [0, 8, 12, 16])
      expect(damage(table, 24 * at + field, 1), `${at}+${field}`).toBeDefined();
  }
});

test("an entry of a jump table that leads elsewhere is found", ({ box }) => {
  const { bytesOf, damage } = split(box, BRANCHY, "_Z4worki");
  const table = ".rela.rodata";
  expect(bytesOf(table).length).toBeGreaterThan(5 * 24);
  for (let at = 0; at < bytesOf(table).length; at += 24)
    expect(damage(table, at + 16, 8)).toBeDefined();
});

test("another unwind row, landing pad or handler is found", ({ box }) => {
  const { bytesOf, damage, oldSize } = split(box, THROWING, "_Z6middlei");
  const said = (section: string, from = 0) =>
    new Set([...bytesOf(section).keys()].slice(from).map((at) => damage(section, at, 1)));
  expect(said(".eh_frame", oldSize(".eh_frame"))).toContain(
    "an instruction has another unwind row",
  );
  expect(said(".eh_frame", oldSize(".eh_frame"))).toContain("the unwind entry has other bounds");
  expect(said(".gcc_except_table.copy._Z6middlei")).toContain(
    "an instruction has another landing pad",
  );
  const pointers = ".rela.gcc_except_table.copy._Z6middlei";
  for (let at = 0; at < bytesOf(pointers).length; at += 24)
    expect(damage(pointers, at + 16, 8)).toBe("an instruction has another landing pad");
});

test("a changed original is found", ({ box }) => {
  expect(split(box, BRANCHY, "_Z4worki").damage(".text._Z4worki", 9, 1)).toBe(
    "a section has changed",
  );
});
