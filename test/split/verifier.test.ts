// The verifier against copies that were damaged after they were written.

import { expect } from "vitest";
import { ObjectFile } from "../../lib/object/rewrite/object";
import { decode, Kind } from "../../lib/object/x86/decode";
import { splitObject } from "../../lib/split/object";
import { verifyObject } from "../../lib/split/verify/object";
import { type Sandbox, test } from "../support/sandbox";
import { BRANCHY, copiesIn, THROWING, wantAll } from "./support";

function split(box: Sandbox, source: string, name: string, compiler = "g++ -O2 -fPIC") {
  box.needs(compiler.split(" ")[0]);
  box.write({ "a.cc": source });
  box.run(`${compiler} -ffunction-sections -c a.cc`);
  const before = box.bytes("a.o");
  const after = splitObject(before, "a.o", wantAll(before, 11)).bytes as Buffer;
  const { elf } = new ObjectFile(after, "after");
  const names = [...elf.sectionTypes.keys()].map((index) => elf.sectionName(index));
  const copies = copiesIn(after);
  const own = copies.filter((each) => each.name === name);
  expect(own.length).toBe(1);
  expect(verifyObject(before, after, copies)).toEqual(new Map());
  const bytesOf = (section: string) => elf.sectionContents(names.indexOf(section));
  /** What is said of the function once one byte of the file has these bits flipped. */
  const damageAt = (position: number, bits: number) => {
    const damaged = Buffer.from(after);
    damaged[position] ^= bits;
    return verifyObject(before, damaged, copies).get(own[0]);
  };
  const damage = (section: string, offset: number, bits: number) =>
    damageAt(elf.sectionOffset(names.indexOf(section)) + offset, bits);
  const damageHeader = (section: string, field: number, bits: number) =>
    damageAt(after.readUInt32LE(40) + 64 * names.indexOf(section) + field, bits);
  return {
    before,
    after,
    names,
    faultsIn: (damaged: Buffer) => verifyObject(before, damaged, copies).size,
    damageAt,
    damageHeader,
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

const CLANG = "clang++-19 -O2 -fPIC -g";

test("a change to anything that was in the object is found", ({ box }) => {
  const { before, after, names, damageAt, faultsIn } = split(box, THROWING, "_Z6middlei", CLANG);
  const [old, made] = [before, after].map((bytes) => new ObjectFile(bytes, "a.o").elf);
  expect(names).toEqual(
    expect.arrayContaining([".llvm_addrsig", ".debug_info", ".group", ".comment"]),
  );
  const faults = (position: number) =>
    faultsIn(Buffer.from(after).fill(after[position] ^ 1, position, position + 1));
  for (let section = 1; section < old.sectionCount; section++) {
    const size = old.hasContents(section) ? old.sectionSize(section) : 0;
    // The name, type, flags, address, link, info, alignment and size of an entry.
    const header = [0, 4, 8, 16, 40, 44, 48, 56].map(
      (at) => after.readUInt32LE(40) + 64 * section + at,
    );
    const contents = size ? [0, size - 1].map((at) => made.sectionOffset(section) + at) : [];
    for (const position of [...contents, header[section % header.length]])
      expect(faults(position), `${names[section]} at ${position}`).toBeGreaterThan(0);
  }
  // The processor, and its flags.
  for (const position of [18, 48]) expect(damageAt(position, 1)).toBe("the header has changed");
});

test("a symbol that is hidden, weak or of another type is found", ({ box }) => {
  const { after, damage } = split(box, BRANCHY, "_Z4worki");
  const { symbols } = new ObjectFile(after, "a.o");
  const entryOf = (name: string) =>
    24 * Array.from({ length: symbols.count }, (_, at) => symbols.name(at)).indexOf(name);
  for (const name of ["_Z4worki", "pointers", "printf"]) {
    for (const [field, bits] of [
      [5, 2],
      [4, 0x30],
      [4, 1],
    ])
      expect(damage(".symtab", entryOf(name) + field, bits)).toBe("a symbol has changed");
  }
  expect(damage(".symtab", entryOf("_Z4worki.original") + 4, 0x10)).toMatch(/not local/);
  expect(damage(".symtab", entryOf("_Z4worki.original") + 16, 1)).toMatch(/not an original's/);
});

test("a new section with other flags, or other relocations, is found", ({ box }) => {
  const { damageHeader } = split(box, THROWING, "_Z6middlei");
  const [copy, table] = [".text.copy._Z6middlei", ".gcc_except_table.copy._Z6middlei"];
  const [writable, loaded, executable] = [1, 2, 4];
  for (const flag of [writable, loaded, executable])
    expect(damageHeader(copy, 8, flag)).toBe("a copy has other flags");
  expect(damageHeader(copy, 48, 0x11)).toBe("a copy has another alignment");
  expect(damageHeader(copy, 9, 2)).toBe("a new section is not in its group");
  for (const flag of [loaded, executable])
    expect(damageHeader(table, 8, flag)).toMatch(/no known kind/);
  expect(damageHeader(`.rela${copy}`, 40, 1)).toMatch(/not tied/);
});

test("a lost guard against speculation is found", ({ box }) => {
  const { bytesOf, damage } = split(box, BRANCHY, "_Z4worki", "g++ -O2 -mharden-sls=all");
  const guard = bytesOf(".text.copy._Z4worki").indexOf("c3cc", 0, "hex") + 1;
  expect(damage(".text.copy._Z4worki", guard, 0xcc ^ 0x90)).toBe(
    "a guard against speculation is lost",
  );
});

test("a relocation that lands where it should not is found", ({ box }) => {
  const { after, names, bytesOf, faultsIn, oldSize } = split(box, THROWING, "_Z6middlei");
  const { elf } = new ObjectFile(after, "a.o");
  /** Moves a section's last relocation to each offset in turn. */
  const passedAt = (section: string, from: number) => {
    const table = names.indexOf(`.rela${section}`);
    const last = elf.sectionOffset(table) + elf.sectionSize(table) - 24;
    const offsets = [...bytesOf(section).keys()]
      .slice(from)
      .filter((at) => at !== after.readUInt32LE(last));
    return offsets.filter((offset) => {
      const damaged = Buffer.from(after);
      damaged.writeUInt32LE(offset, last);
      return faultsIn(damaged) === 0;
    });
  };
  expect(passedAt(".text.copy._Z6middlei", 0)).toEqual([]);
  expect(passedAt(".gcc_except_table.copy._Z6middlei", 0)).toEqual([]);
  expect(passedAt(".eh_frame", oldSize(".eh_frame"))).toEqual([]);
});

test("new debug information that is not in units is found", ({ box }) => {
  const { damage, oldSize } = split(box, BRANCHY, "_Z4worki", "g++ -O2 -g");
  for (const section of [".debug_info", ".debug_line", ".debug_aranges"]) {
    expect(damage(section, oldSize(section) + 2, 1)).toMatch(/cannot be read/);
    expect(damage(section, oldSize(section) + 4, 8)).toBe("new debug information is malformed");
  }
});
